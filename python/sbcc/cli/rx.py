# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from a radio or a recording.

  sbcc rx link.cf32 --out photo.jpg
  sbcc rx --device driver=rtlsdr --freq 434e6 --out photo.jpg --record heard.sigmf

With a radio it stops at the end of the sender's file, or on Ctrl-C. What is incomplete never
replaces an older file: it is then kept beside it, as FILE.partial.
"""

import argparse
import os
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from .._core import Code, FramedDecoder
from ..files import STANDARD_STREAM, OutputFile
from ..modem import Demodulator, SignalStatus
from ..radio.feedback import FeedbackSender
from ..radio.recordings import Description, create_recording, open_recording
from ..radio.recordings.names import files_of
from ..radio.recordings.sample_types import Samples
from . import EXIT_DATA_LOST, EXIT_OK, options, radio_options
from .incomplete import spare_older_file
from .interrupts import interrupts_deferred
from .reception import report
from .reception.causes import why_nothing_arrived
from .reception.delivery import Delivery
from .reception.diagnosis import Diagnosis
from .reception.record import Record
from .reception.setup import Setup
from .reception.tally import Tally
from .status_line import StatusLine

# Longer than `sbcc tx` goes on by default while it waits for the last ACK.
_SENDER_GONE_S = 10.0


class _Source(Protocol):
    damage: str

    @property
    def stored(self) -> bytes | None: ...

    @property
    def overflows(self) -> int: ...

    def read(self) -> Samples | None: ...


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "recording", nargs="?", metavar="RECORDING", help="samples to read; - is standard input"
    )
    source.add_argument("--device", metavar="ARGS", help="a SoapySDR radio, such as driver=rtlsdr")
    parser.add_argument("-o", "--out", required=True, metavar="FILE", help="- is standard output")
    parser.add_argument("--record", metavar="RECORDING", help="also store the samples")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings")
    radio_options.add_signal_options(parser)
    radio = radio_options.add_radio_options(parser, default_gain="automatic, or a medium one")
    radio.add_argument(
        "--duration", type=radio_options.seconds, metavar="S", help="stop after so many seconds"
    )
    radio.add_argument(
        "--timeout",
        type=radio_options.seconds,
        metavar="S",
        help="stop after so many seconds with no signal",
    )
    radio.add_argument(
        "--keep-listening", action="store_true", help="go on after the end of the sender's file"
    )
    link = radio_options.add_feedback_options(parser, "send feedback to the transmitter there")
    options.add_recovery_options(link)
    options.add_code_options(parser)
    options.add_decoder_options(parser)


def run(args: argparse.Namespace) -> int:
    code, line = options.code_from(args), StatusLine(args.quiet)
    decoder = FramedDecoder(
        code,
        options.settings_from(args),
        retransmit=radio_options.retransmits(args),
        true_llrs=True,
        on_failure=args.on_failure,
        hold_blocks=args.hold_blocks,
        history_blocks=args.history_blocks,
    )
    with ExitStack() as stack:
        stack.callback(line.erase)
        feedback = None
        if args.feedback is not None:
            feedback = stack.enter_context(FeedbackSender(args.feedback))
        source, known, inputs = _open_source(args, stack, line)
        setup = _setup_from(args, code, known)
        output = stack.enter_context(OutputFile(args.out, inputs=inputs))
        record = _open_record(args, known, setup, inputs, stack)

        def write(data: bytes) -> None:
            if args.out == STANDARD_STREAM:
                line.erase()
            output.write(data)

        tally, diagnosis = Tally(setup), Diagnosis(setup)
        delivery = Delivery(write, line.warn, feedback)
        demodulator = Demodulator(setup.waveform, tally.observe)

        def receive(samples: Samples) -> None:
            if record:
                record.write(samples)
            decoder.push(demodulator.push(samples))
            status = demodulator.status
            if tally.without_signal_s(status) > _SENDER_GONE_S:
                # The decoder tells time by its input, and would wait for a repeat for ever.
                soft_bits = len(samples) / setup.waveform.sps * setup.waveform.bits_per_symbol
                decoder.push(np.zeros(round(soft_bits), np.float32))
            delivery.pass_on(decoder.take(), status)
            if not decoder.summary.good_bytes:
                diagnosis.watch(samples, source.stored)
            line.update(
                lambda: report.status_line(setup, status, decoder.summary, source.overflows)
            )

        with suppress(KeyboardInterrupt):
            while not _is_over(args, tally, demodulator.status, decoder.summary.ended):
                if (samples := source.read()) is None:
                    break
                with interrupts_deferred():
                    receive(samples)
        decoder.push(demodulator.finish())
        decoder.finish()
        status = demodulator.status
        delivery.pass_on(decoder.take(), status)
        totals = decoder.summary
        if totals.ended:
            delivery.send_last_ack()

        for text in report.summary(setup, status, totals, source.overflows, feedback):
            line.note(text)
        if totals.good_bytes or totals.ended:
            problems = list(delivery.losses.describe(totals))
        else:
            problems = [why_nothing_arrived(setup, status, totals, tally, diagnosis)]
        for text in filter(None, [source.damage, *problems]):
            line.warn(text)
        if problems:
            _keep_incomplete(output, totals.good_bytes, line)
        return EXIT_DATA_LOST if problems else EXIT_OK


def _open_source(
    args: argparse.Namespace, stack: ExitStack, line: StatusLine
) -> tuple[_Source, Description, list[str]]:
    """Return the samples' source, what is known of them, and the files that they are in."""
    if tuning := radio_options.tuning_from(args, beside_signal=True):
        from ..radio.devices import RadioSource

        radio = stack.enter_context(RadioSource(tuning))
        line.note(f"listening on {radio.summary}")
        known = radio_options.on_radio(args, tuning, radio.sample_rate_hz)
        centre_hz = tuning.frequency_hz - radio.offset_hz
        return radio, replace(known, frequency_hz=centre_hz, offset_hz=radio.offset_hz), []
    recording = stack.enter_context(open_recording(args.recording, args.format))
    known = radio_options.on_recording(args, recording.description)
    if (args.duration or args.timeout) and known.sample_rate_hz is None:
        raise ValueError("--duration and --timeout count samples, so give --sample-rate too")
    return recording, known, recording.files


def _setup_from(args: argparse.Namespace, code: Code, known: Description) -> Setup:
    return Setup(
        code,
        radio_options.waveform_from(args, code, known),
        known.sample_rate_hz,
        sample_type=None if args.device else known.sample_type,
        centre_hz=known.frequency_hz if args.device else None,
        uses_symbol_rate=bool(args.device or args.symbol_rate),
    )


def _open_record(
    args: argparse.Namespace, known: Description, setup: Setup, inputs: list[str], stack: ExitStack
) -> Record | None:
    if args.record is None:
        if args.device and args.format:
            raise ValueError("with --device, --format is the type of --record, which is not given")
        return None
    if os.path.realpath(args.out) in map(os.path.realpath, files_of(args.record)):
        raise ValueError(f"--record and --out would both write {args.out}; change one")
    waveform = setup.waveform
    description = replace(
        known,
        sample_type=args.format if args.device else None,
        modulation=waveform.modulation,
        sps=waveform.sps,
    )
    # The user does not know of an offset that we chose, and would not give it to decode the record.
    undone_offset = waveform.offset if args.device and args.offset is None else 0.0
    if undone_offset:
        description = replace(description, frequency_hz=args.freq, offset_hz=None)
    writer = stack.enter_context(create_recording(args.record, description, inputs=inputs))
    return Record(writer, undone_offset)


def _is_over(args: argparse.Namespace, tally: Tally, status: SignalStatus, ended: bool) -> bool:
    return bool(
        (args.device and not args.keep_listening and ended)
        or (args.duration and tally.heard_s(status) >= args.duration)
        or (args.timeout and tally.without_signal_s(status) >= args.timeout)
    )


def _keep_incomplete(output: OutputFile, good_bytes: int, line: StatusLine) -> None:
    if not good_bytes:
        output.discard()
    elif kept := spare_older_file(output):
        line.warn(f"{output.name} is left as it was; what arrived is in {kept}")
