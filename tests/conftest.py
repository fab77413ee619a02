# SPDX-License-Identifier: GPL-3.0-or-later
import signal

# A shell starts its background jobs with SIGINT ignored, and their children inherit that. The tests
# of Ctrl-C would then wait in vain.
signal.signal(signal.SIGINT, signal.default_int_handler)
