# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from a radio or a recording.

  sbcc rx link.cf32 --out photo.jpg
  sbcc rx --device driver=rtlsdr --freq 434e6 --out photo.jpg --record heard.sigmf
  sbcc rx --device audio --kiss-port 8001

It needs no option but the symbol rate, unless the sender has a --roll-off or a --seed. Version 2
also needs a --block-bits that is no preset's, and version 1 any but the default. There --modulation
and --rate only say which mode to try first.

With a radio it stops at the end of the sender's file, or on Ctrl-C. What is incomplete never
replaces an older file: it is then kept beside it, as FILE.partial.
"""

import argparse
import functools
import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol

from .._core import Code, FramedDecoder
from ..benchmark.probe import speed_warning
from ..feedback_wire import Feedback
from ..files import STANDARD_STREAM, OutputFile
from ..modem import Waveform
from ..phy import Output, Receiver, report
from ..phy.choice import LEVELS, NEWEST_VERSION
from ..phy.setup import Storage, counted
from ..radio.backlog import BacklogWatch
from ..radio.feedback import FeedbackSender
from ..radio.recordings import Description, create_recording, open_recording
from ..radio.recordings.names import files_of
from ..radio.recordings.sample_types import Samples
from ..radio.recordings.shifted import ShiftedWriter
from ..radio.recordings.type_guess import other_types
from . import EXIT_DATA_LOST, EXIT_OK, audio_options, options, radio_options
from .incomplete import settle_incomplete
from .interrupts import interrupts_deferred
from .radio_values import seconds
from .status_line import StatusLine, metered
from .terms import Options

if TYPE_CHECKING:
    from .picture import Picture

# A short transmission can be over before the return channel's connection is up.
_LAST_ACK_S = 1.0
_HURRYING_BACKLOG = 0.02
# With no carrier, mono audio can hold only BPSK. That is rare, and the search for it is slow.
_SEARCHED_AUDIO_SAMPLES = 1 << 18


class _Source(Protocol):
    damage: str
    is_file: bool

    @property
    def stored(self) -> bytes | None: ...

    @property
    def overflows(self) -> int: ...

    @property
    def backlog(self) -> float: ...

    def read(self) -> Samples | None: ...


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "recording", nargs="?", metavar="RECORDING", help="samples to read; - is standard input"
    )
    source.add_argument(
        "--device", metavar="ARGS", help="a SoapySDR radio, such as driver=rtlsdr, or audio"
    )
    parser.add_argument("-o", "--out", metavar="FILE", help="- is standard output")
    parser.add_argument("--record", metavar="RECORDING", help="also store the samples")
    parser.add_argument(
        "--plot", metavar="PICTURE", help="draw what was heard, as .png, .svg or .pdf"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings")
    radio_options.add_signal_options(parser)
    radio = radio_options.add_radio_options(parser, default_gain="automatic, or a medium one")
    radio.add_argument("--duration", type=seconds, metavar="S", help="stop after so many seconds")
    radio.add_argument(
        "--timeout",
        type=seconds,
        metavar="S",
        help="stop after so many seconds with no signal, or with no samples",
    )
    radio.add_argument(
        "--keep-listening", action="store_true", help="go on after the end of the sender's file"
    )
    audio_options.add_arguments(parser, sends=False)
    link = radio_options.add_feedback_options(parser, "send feedback to the transmitter there")
    options.add_recovery_options(link)
    options.add_code_options(parser)
    options.refuse_framing_options(parser, *LEVELS)
    options.add_decoder_options(parser)


def run(args: argparse.Namespace) -> int:
    line = StatusLine(args.quiet)
    if args.out is None and args.kiss_port is None:
        raise ValueError("give --out FILE, or --kiss-port for packets")
    _refuse_shared_outputs(args)
    args.out = os.devnull if args.out is None else args.out
    audio_options.complete(args, audio_options.card_of(args.device) is not None)
    # A wrong option is refused before a radio is opened.
    FramedDecoder(options.code_from(args), options.settings_from(args), **_decoder_options(args))
    with ExitStack() as stack:
        stack.callback(line.erase)
        stack.callback(_give_up_stalled_pipes, False)
        feedback = None
        if args.feedback is not None:
            feedback = stack.enter_context(FeedbackSender(args.feedback))
        kiss = audio_options.open_kiss(args, stack, line) if args.kiss_port else None
        picture = _prepare_picture(args)
        source, known, inputs = _open_source(args, stack, line)
        receiver = _make_receiver(args, known, picture)
        # A radio's signal does not come again, so no output's failure may cost another output.
        failures: list[OSError] = []
        picture_stack, output_stack, record_stack = (
            stack.enter_context(ExitStack()) for _ in range(3)
        )
        output = output_stack.enter_context(OutputFile(args.out, inputs=inputs))
        picture_file = picture and picture_stack.enter_context(OutputFile(args.plot, inputs=inputs))
        record = _open_record(
            args, known, receiver.decoding.setup.waveform, inputs, record_stack, line
        )
        output.keep_on_failure(line.warn)

        unsent: list[Feedback] = []

        def deliver(decoded: Output) -> None:
            for message in decoded.feedback:
                unsent[:] = [message] if feedback and not feedback.send(message) else []
            for notice in decoded.notices:
                line.warn(notice)
            if kiss:
                for packet in decoded.packets:
                    kiss.write(packet)
                kiss.read(0)  # it has no use for what the clients send
            if picture:
                picture.timeline.add_blocks(decoded.blocks)
            if data := b"".join([decoded.data, *decoded.packets]):
                if args.out == STANDARD_STREAM:
                    line.erase()
                with _postponed(failures):
                    output.write(data)
            if args.keep_listening and receiver.summary.good_bytes:
                with _postponed(failures):
                    if beside := output.show(replace_older=receiver.complete):
                        line.note(f"until a whole file has arrived, the output is in {beside}")

        copies: list[ShiftedWriter | Picture] = [each for each in (record, picture) if each]
        told = receiver.decoding.setup
        if lacks_carrier := told.is_audio and known.offset_hz is None:
            line.warn("the input is mono audio; give its carrier as --offset, or 0 if it has none")
        searched = (
            _SEARCHED_AUDIO_SAMPLES
            if lacks_carrier and source.is_file and not args.duration
            else math.inf
        )
        with _postponed(failures), record_stack:
            _listen(args, source, receiver, deliver, copies, line, failures, searched)
        deliver(receiver.finish())
        if feedback and unsent and receiver.summary.ended:
            feedback.send(unsent[0], _LAST_ACK_S)

        if (found := receiver.decoding.setup) is not told:
            line.note(
                f"the signal is {found.waveform.modulation.upper()} at rate {found.code.rate}"
            )
        for text in [*report.summary(receiver), *_about_ports(source, feedback)]:
            line.note(text)
        problems = [problem.text for problem in receiver.problems()]
        kept = settle_incomplete(output, receiver.summary.good_bytes) if problems else []
        for text in filter(None, [source.damage, *problems, *kept]):
            line.warn(text)
        with _postponed(failures):
            output_stack.close()
        if picture and picture_file:
            centre_hz = known.frequency_hz if args.device else None
            with _postponed(failures), picture_stack:
                picture_file.write(picture.draw(receiver.decoding, problems, centre_hz))
    if failures:
        raise failures[0]
    return EXIT_DATA_LOST if problems else EXIT_OK


@contextmanager
def _postponed(failures: list[OSError]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        failures.append(error)


def _listen(
    args: argparse.Namespace,
    source: _Source,
    receiver: Receiver,
    deliver: Callable[[Output], None],
    copies: list["ShiftedWriter | Picture"],
    line: StatusLine,
    failures: list[OSError],
    searched_samples: float,
) -> None:
    """Receive until the input ends, a limit is reached, a write fails, or the user interrupts.

    If the first `searched_samples` have no signal, the rest serves only the diagnosis.
    """
    backlog = BacklogWatch(line.warn)
    try:
        while not (failures or _is_over(args, receiver)) and (samples := source.read()) is not None:
            if args.duration:
                samples = samples[: max(1, receiver.decoding.tally.samples_until(args.duration))]
            with interrupts_deferred(on_arrival=_give_up_stalled_pipes):
                backlog.check(source.backlog)
                for copy in copies:
                    with _postponed(failures):
                        copy.write(samples)
                if receiver.status.frames or receiver.decoding.tally.samples < searched_samples:
                    more_follows = source.is_file or source.backlog > _HURRYING_BACKLOG
                    deliver(receiver.push(samples, more_follows, source.stored))
                else:
                    receiver.skip(samples, source.stored)
                line.update(lambda: metered(source, report.status_line(receiver, source.overflows)))
    except KeyboardInterrupt:
        _give_up_stalled_pipes()


def _about_ports(source: _Source, feedback: FeedbackSender | None) -> Iterator[str]:
    if source.overflows:
        times = counted(source.overflows, "time")
        yield f"the radio dropped samples {times}; try a lower --sample-rate"
    if feedback:
        yield (
            f"feedback to {feedback.address}: {feedback.sent:,} messages sent, "
            f"{feedback.unsent:,} found no listener"
        )


def _give_up_stalled_pipes(gives_up: bool = True) -> None:
    OutputFile.gives_up_stalled_pipes = gives_up


def _refuse_shared_outputs(args: argparse.Namespace) -> None:
    outputs = [("--record", name) for name in (files_of(args.record) if args.record else ())]
    outputs += [("--out", args.out), ("--plot", args.plot)]
    writers: dict[str, str] = {}
    for option, name in outputs:
        if name and (other := writers.setdefault(os.path.realpath(name), option)) != option:
            raise ValueError(f"{other} and {option} would both write {name}; change one")


def _prepare_picture(args: argparse.Namespace) -> "Picture | None":
    """Load Matplotlib, which takes so long that a radio must not be streaming yet."""
    if args.plot is None:
        return None
    from .picture import Picture

    return Picture(args.plot, title=args.device or args.recording)


def _open_source(
    args: argparse.Namespace, stack: ExitStack, line: StatusLine
) -> tuple[_Source, Description, list[str]]:
    """Return the samples' source, what is known of them, and the files that they are in."""
    if (card := audio_options.card_of(args.device)) is not None:
        known = radio_options.description_from(args)
        return audio_options.open_input(card, args, stack, line), known, []
    if tuning := radio_options.tuning_from(args, beside_signal=True):
        from ..radio.devices import RadioSource

        asked = radio_options.on_radio(args, tuning, tuning.sample_rate_hz)
        sps = radio_options.waveform_from(args, options.code_from(args), asked).sps
        if warning := speed_warning(tuning.sample_rate_hz, sps):
            line.warn(warning)
        radio = stack.enter_context(RadioSource(tuning))
        line.note(f"listening on {radio.summary}")
        known = radio_options.on_radio(args, tuning, radio.sample_rate_hz)
        centre_hz = tuning.frequency_hz - radio.offset_hz
        return radio, replace(known, frequency_hz=centre_hz, offset_hz=radio.offset_hz), []
    if args.recording.endswith(".sbcc") and args.format is None:
        raise ValueError(f"{args.recording} holds coded bits, not samples: use sbcc decode")

    def keeps_waiting(waited_s: float) -> bool:
        if gives_up := args.timeout and waited_s >= args.timeout:
            line.warn(f"the input has stalled: no samples have come for {args.timeout:g} s")
        return not gives_up

    opened = open_recording(args.recording, args.format, on_pause=args.timeout and keeps_waiting)
    recording = stack.enter_context(opened)
    if args.freq is not None and args.offset is None:
        recording.follow(args.freq, args.sample_rate)
    elif recording.is_retuned:
        line.note("the recorder was retuned; give --freq to follow a signal through its captures")
    known = radio_options.on_recording(args, recording.description)
    known = replace(known, sample_type=recording.sample_type)
    if (known.format_version or 1) > NEWEST_VERSION:
        line.warn(f"the recording states format version {known.format_version}; update gr-sbcc")
    if (args.duration or (args.timeout and recording.is_file)) and known.sample_rate_hz is None:
        raise ValueError("--duration and --timeout count samples, so give --sample-rate too")
    return recording, known, recording.files


def _decoder_options(args: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in ("on_failure", "hold_blocks", "history_blocks")}
    return given | {"retransmit": radio_options.retransmits(args)}


def _make_receiver(
    args: argparse.Namespace, known: Description, picture: "Picture | None"
) -> Receiver:
    """Version 1 is tried with the given modulation and rate first. Version 2 states its own."""
    told = options.code_from(args)
    code = Code(
        args.block_bits or known.block_bits or told.block_bits,
        told.rate,
        known.seed if args.seed is None and known.seed is not None else told.seed,
    )
    waveform = radio_options.waveform_from(args, code, known)
    rate_hz, sample_type = known.sample_rate_hz or 1.0, None if args.device else known.sample_type
    return Receiver(
        code,
        known.modulation or waveform.modulation,
        waveform.sps,
        functools.partial(options.settings_from, args),
        offset=waveform.offset * rate_hz,
        sample_rate=rate_hz,
        roll_off=waveform.roll_off,
        observer=picture.timeline.observe if picture else None,
        terms=Options(
            bool(args.device or args.symbol_rate), known.frequency_hz if args.device else None
        ),
        storage=Storage(sample_type, other_types) if sample_type else None,
        **_decoder_options(args),
    )


def _open_record(
    args: argparse.Namespace,
    known: Description,
    waveform: Waveform,
    inputs: list[str],
    stack: ExitStack,
    line: StatusLine,
) -> ShiftedWriter | None:
    if args.record is None:
        if args.device and args.format and not args.format.is_real:
            raise ValueError("with --device, --format is the type of --record, which is not given")
        return None
    description = replace(known, sample_type=args.format if args.device else None, sps=waveform.sps)
    # The user does not know of an offset that we chose, and would not give it to decode the record.
    undone_offset = waveform.offset if args.device and args.offset is None else 0.0
    if undone_offset:
        description = replace(description, frequency_hz=args.freq, offset_hz=None)
    writer = stack.enter_context(create_recording(args.record, description, inputs=inputs))
    writer.keep_on_failure(line.warn)
    return ShiftedWriter(writer, undone_offset)


def _is_over(args: argparse.Namespace, receiver: Receiver) -> bool:
    tally = receiver.decoding.tally
    return bool(
        (args.device and not args.keep_listening and receiver.summary.ended)
        or (args.duration and tally.heard_s >= args.duration)
        or (args.timeout and tally.without_signal_s >= args.timeout)
    )
