# SPDX-License-Identifier: GPL-3.0-or-later
"""What an end sends in each of its turns, and how long a turn lasts."""

import math
from typing import Any

from .._core import TAIL_BLOCKS
from ..modem import Mode
from ..modem.arrays import Complexes
from .control import Need
from .morse import morse_duration_s
from .scheduler import NO_SAMPLES, Activity, Scheduler, Stream
from .session import PeerReport
from .turns import Heard, Turns

#: The default of `max_transmission_s`. Transceivers cut a transmission off after 2 or 3 minutes.
MAX_TRANSMISSION_S = 60.0

# A turn lasts up to this many times what the change of turns costs.
_TURNS_WORTH, _LEAST_FRAMES = 8, 2
_TURNS_IN_VAIN, _TURNS_TO_GIVE_UP = 3, 6
# A turn with no data is short in any mode, and its loss costs a whole wait.
_EMPTY_TURN_MARGIN_DB = 5.0
# Markers, headers and pilots add less than this to the frames, and to a burst.
_FRAME_OVERHEAD, _BURST_OVERHEAD_SYMBOLS = 1.2, 2500
# After the decision to end a burst: a block for a section that waits, and the tails.
_CLOSING_FRAMES = 1 + TAIL_BLOCKS


class HalfDuplexScheduler(Scheduler):
    """Each turn is one burst in one mode. It begins with the ACK, and lasts while there is data.

    After a turn that drew no answer, the next has no data. So ends that collide lose little.
    """

    # A call, its answer and the waits.
    _CALL_PERIOD_SYMBOLS = 30_000

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        options = self._options
        self.turns = Turns(
            self._symbol_rate_hz, options.turnaround_s, options.lead_in_s, self._random.random()
        )
        morse_s = morse_duration_s((options.call_sign or "").upper()) if options.morse else 0
        least_s = math.ceil(self._burst_s(self.adapter.modes[0], 1) + morse_s)
        self._longest_turn_s = options.max_transmission_s or max(MAX_TRANSMISSION_S, least_s)
        if self._longest_turn_s < least_s:
            raise ValueError(
                f"max_transmission_s must be at least {least_s} for a block in "
                f"{self.adapter.modes[0].name}, not {self._longest_turn_s:g}; shorter blocks or a "
                "fixed mode need less"
            )
        # When the turn must end, and the frames that the modulator holds or has been given in it.
        self._turn_until_s, self._held_frames, self._frames = 0.0, 0, 0

    def hear(self, heard: Heard, is_raised: bool) -> None:
        """Take what the receiver has just heard."""
        signal = self._signal()
        frame_symbols = self._frame_symbols(signal.modulation, signal.rate) if signal.rate else 0
        # The demodulator finds a burst again at the start of its next superframe.
        fade_s = 2 * max(self._superframe_s, frame_symbols / self._symbol_rate_hz)
        self.turns.hear(heard, is_raised, fade_s, self.now_s)

    def take_report(self, report: PeerReport) -> None:
        """Act on what another station has said."""
        super().take_report(report)
        self.turns.take_section(report.is_answer)
        if report.is_answer:  # one answer is all that a turn gets
            self.session.forget_polls()

    def _send_frame(self) -> Complexes:
        # The Morse code goes first, since the end of the burst hands the turn over.
        if len(samples := next(self._morse, NO_SAMPLES)):
            return samples
        is_section = self._sender.has_section and self._sender.version == 3
        samples = super()._send_frame()
        self._frames += not is_section
        self._held_frames = 0 if len(samples) else self._held_frames + 1
        if not self._sender.is_in_burst:
            end_s = self.now_s + len(samples) / self._sample_rate_hz
            self.turns.end(end_s, self.session.awaits_answer)
        return samples

    def _burst_s(self, mode: Mode, blocks: int) -> float:
        frames_s = (blocks + _CLOSING_FRAMES) * _FRAME_OVERHEAD * self._frame_s(mode)
        return self._options.lead_in_s + frames_s + _BURST_OVERHEAD_SYMBOLS / self._symbol_rate_hz

    def _turn_s(self, mode: Mode) -> float:
        if self._sender.version == 2:
            turn_s = _TURNS_WORTH * (self._burst_s(mode, 0) + self.turns.answer_s)
        else:  # the chain stays open, so a change of turns costs no tails
            turn_s = self._burst_s(mode, _LEAST_FRAMES) + _TURNS_WORTH * self.turns.answer_s
        return min(turn_s, self._longest_turn_s)

    def _begin_burst(self) -> None:
        if not self.turns.may_begin(
            self._is_control_burst_due() or self._is_burst_due(), self.now_s
        ):
            return
        super()._begin_burst()
        if self._activity is Activity.SILENT:
            return
        self.turns.begin(self.now_s)
        self._turn_until_s = self.now_s + self._turn_s(self._sender.mode)
        self._held_frames = self._frames = 0
        if not self._options.give_up_s:
            usual_s = self._options.give_up_after_s(self._symbol_rate_hz)
            self._give_up_s = max(usual_s, _TURNS_TO_GIVE_UP * self._turn_s(self.adapter.mode))

    def _has_turn_with_data(self) -> bool:
        return self._has_data and not self.turns.unanswered

    def _burst_mode(self) -> Mode:
        if self._has_turn_with_data():
            return super()._burst_mode()
        return self.adapter.mode_with_margin(_EMPTY_TURN_MARGIN_DB * max(self.turns.unanswered, 1))

    def _follow_mode(self) -> None:
        """Another level or marker would end the burst, and with it the turn."""

    def _must_end_burst(self) -> bool:
        if not self._has_turn_with_data():
            return True
        rest_s = self._burst_s(self._sender.mode, self._held_frames + 1)
        if self._sender.version == 3 and self._sender.has_requests:
            rest_s += self._superframe_s
        return self._frames > 0 and self.now_s + rest_s > self._turn_until_s

    def _is_section_due_in_burst(self) -> bool:
        return self._sender.version == 2 and super()._is_section_due_in_burst()

    def _is_answer_overdue(self) -> bool:
        return self.turns.unanswered >= _TURNS_IN_VAIN and self.turns.is_wait_over(self.now_s)

    def _need(self) -> Need:
        # The answer to a call sign would make the other end's call sign due, and so on for ever.
        need = super()._need()
        return Need.NOTHING if need is Need.REPORT else need

    def _has_something_to_send(self) -> bool:
        return self._has_data or self._sender.has_unconfirmed_data

    def _is_control_burst_due(self) -> bool:
        if self._is_calling:
            return self.session.owed > Need.NOTHING or self._has_something_to_send()
        return self.session.owed is Need.CALL or self._is_call_sign_due()

    def _is_burst_due(self) -> bool:
        is_owed = self.session.owed > Need.NOTHING or self._stream is Stream.HAS_GIVEN_UP
        return not self._is_calling and (is_owed or self._has_something_to_send())
