# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sbcc rx` notes about a reception, and how it tells the user."""
