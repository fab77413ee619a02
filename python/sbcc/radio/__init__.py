# SPDX-License-Identifier: GPL-3.0-or-later
"""What surrounds the modem on a real link: recordings, Soapy radios and the return channel."""
