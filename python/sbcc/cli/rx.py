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

from .._core import FramedDecoder
from ..files import STANDARD_STREAM, OutputFile
from ..modem import Waveform
from ..radio.feedback import FeedbackSender
from ..radio.recordings import Description, create_recording, open_recording
from ..radio.recordings.names import files_of
from ..radio.recordings.sample_types import SAMPLE_TYPES, Samples
from ..radio.recordings.writing import RecordingWriter
from . import EXIT_DATA_LOST, EXIT_OK, options, radio_options
from .incomplete import spare_older_file
from .interrupts import interrupts_deferred
from .reception import report
from .reception.progress import Receiver
from .status_line import StatusLine


class _Source(Protocol):
    damage: str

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
    radio = radio_options.add_radio_options(parser, default_gain="automatic, or half the range")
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
        waveform = radio_options.waveform_from(args, code, known)
        output = stack.enter_context(OutputFile(args.out, inputs=inputs))
        record = _open_record(args, known, waveform, inputs, stack)

        def write(data: bytes) -> None:
            if args.out == STANDARD_STREAM:
                line.erase()
            output.write(data)

        receiver = Receiver(waveform, known, decoder, write, line.warn, feedback)
        with suppress(KeyboardInterrupt):
            while not _is_over(args, receiver) and (samples := source.read()) is not None:
                with interrupts_deferred():
                    if record:
                        record.write(samples)
                    receiver.push(samples)
                    line.update(lambda: report.progress(receiver, source.overflows))
        receiver.finish()
        return _conclude(receiver, source, output, line)


def _open_source(
    args: argparse.Namespace, stack: ExitStack, line: StatusLine
) -> tuple[_Source, Description, list[str]]:
    """Return the samples' source, what is known of them, and the files that they are in.

    The sample type is left out unless it may be wrong, since the diagnosis tries the others.
    """
    if tuning := radio_options.tuning_from(args):
        from ..radio.devices import RadioSource

        radio = stack.enter_context(RadioSource(tuning))
        line.note(f"listening on {radio.summary}")
        known = radio_options.on_radio(args, tuning, radio.sample_rate_hz)
        return radio, replace(known, sample_type=None), []
    asked = radio_options.description_from(args)
    recording = stack.enter_context(open_recording(args.recording, asked.sample_type))
    known = asked.completed_by(recording.description)
    if (args.duration or args.timeout) and known.sample_rate_hz is None:
        raise ValueError("--duration and --timeout count samples, so give --sample-rate too")
    if not recording.is_raw:
        known = replace(known, sample_type=None)
    return recording, known, recording.files


def _open_record(
    args: argparse.Namespace,
    known: Description,
    waveform: Waveform,
    inputs: list[str],
    stack: ExitStack,
) -> RecordingWriter | None:
    if args.record is None:
        if args.device and args.format:
            raise ValueError("with --device, --format is the type of --record, which is not given")
        return None
    if os.path.realpath(args.out) in map(os.path.realpath, files_of(args.record)):
        raise ValueError(f"--record and --out would both write {args.out}; change one")
    description = replace(
        known,
        sample_type=SAMPLE_TYPES.get(args.format) if args.device else None,
        modulation=waveform.modulation,
        sps=waveform.sps,
    )
    return stack.enter_context(create_recording(args.record, description, inputs=inputs))


def _is_over(args: argparse.Namespace, receiver: Receiver) -> bool:
    return bool(
        (args.device and not args.keep_listening and receiver.decoder.summary.ended)
        or (args.duration and receiver.heard_s >= args.duration)
        or (args.timeout and receiver.without_signal_s >= args.timeout)
    )


def _conclude(receiver: Receiver, source: _Source, output: OutputFile, line: StatusLine) -> int:
    for text in report.summary(receiver, source.overflows):
        line.note(text)
    problems = report.problems(receiver)
    for text in filter(None, [source.damage, *problems]):
        line.warn(text)
    if not problems:
        return EXIT_OK
    if not receiver.decoder.summary.good_bytes:
        output.discard()
    elif kept := spare_older_file(output):
        line.warn(f"{output.name} is left as it was; what arrived is in {kept}")
    return EXIT_DATA_LOST
