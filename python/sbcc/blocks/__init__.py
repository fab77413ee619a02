# SPDX-License-Identifier: GPL-3.0-or-later
"""The GNU Radio blocks that are written in Python. Users import them from `gnuradio.sbcc`."""
