# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements behind `sbcc bench`."""
