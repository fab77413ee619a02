# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments of the paper, its figures, and its claims beside our values."""
