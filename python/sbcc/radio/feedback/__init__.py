# SPDX-License-Identifier: GPL-3.0-or-later
"""Carry the decoder's feedback to an encoder on another machine, over ZeroMQ."""

from .sockets import DEFAULT_ADDRESS, FeedbackListener, FeedbackSender

__all__ = ["DEFAULT_ADDRESS", "FeedbackListener", "FeedbackSender"]
