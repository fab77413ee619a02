# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through a radio, or turn it into a recording.

  sbcc tx photo.jpg --for-esn0 8 --out link.cf32                        # see sbcc modes
  sbcc tx photo.jpg --for-peak-esn0 3 --device driver=plutosdr --freq 434e6 --gain 20
  sbcc tx notes.txt --device audio --ptt rigctld                        # a voice radio

A SoapySDR radio transmits only if --freq is given too. What a slow source such as a terminal or
--kiss-port gives is sent within --max-latency-s, with silence in between.
"""

import argparse
import functools
import math
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import MAX_LATENCY_S
from ..files import STANDARD_STREAM, open_input
from ..modem import DEFAULT_MODULATION, DEFAULT_ROLL_OFF, Waveform
from ..modem.thresholds import BLOCK_SIZES
from ..phy import Transmitter, transmit
from ..phy.choice import LEVELS, NEWEST_VERSION, choose_block_bits, choose_version, choose_waveform
from ..phy.setup import counted
from ..radio.feedback import FeedbackListener
from ..radio.recordings import Description, create_recording
from ..radio.recordings.names import describe_name
from ..radio.sending import Outlet, send
from ..radio.tuning import DEFAULT_SAMPLE_RATE_HZ, Tuning
from . import EXIT_DATA_LOST, EXIT_OK, audio_options, options, radio_options
from .status_line import StatusLine

if TYPE_CHECKING:
    from ..radio.devices import RadioSink

# A radio must get its next samples before its queue has run out; a pipe is in no such hurry.
_RADIO_PATIENCE_S = 0.02
_RECORDING_PATIENCE_S = 0.25
_SETTLING_S = 0.1
# Longer than the buffers of two radios, which delay the ACK.
_LINGER_S = 5.0
_LINGER_BLOCKS = (32, 100_000)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="what to send; - is standard input")
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument(
        "-o",
        "--out",
        metavar="RECORDING",
        help=".cf32, .cs16, .cs8, .cu8, .wav, .sigmf or .sigmf-meta; - is standard output",
    )
    target.add_argument(
        "--device", metavar="ARGS", help="a SoapySDR radio, such as driver=hackrf, or audio"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings")
    radio_options.add_mode_options(parser)
    radio_options.add_signal_options(parser)
    radio_options.add_radio_options(parser, default_gain="the lowest")
    audio_options.add_arguments(parser, sends=True)
    link = radio_options.add_feedback_options(parser, "listen there for the receiver's feedback")
    options.add_framing_options(link, NEWEST_VERSION)
    link.add_argument(
        "--linger-blocks",
        type=int,
        metavar="N",
        help=f"frames to send while waiting for the last ACK (default: those of {_LINGER_S:g} s)",
    )
    options.add_code_options(
        parser,
        block_bits=f"; version 3 has only {', '.join(map(str, BLOCK_SIZES))}, of which an Es/N0 "
        "chooses the best",
        rate=", or in version 3 any step of 1/240 between them",
    )


def run(args: argparse.Namespace) -> int:
    if (args.file is None) == (args.kiss_port is None):
        raise ValueError("give either a FILE to send or --kiss-port")
    card = audio_options.card_of(args.device)
    if card is not None and args.format:
        raise ValueError("--format is for a recording, not for a sound card")
    audio_options.complete(args, card is not None)
    args.device = args.device if card is None else None
    tuning = radio_options.tuning_from(args)
    if args.out == STANDARD_STREAM and sys.stdout and sys.stdout.isatty():
        raise ValueError("--out - would write samples to the terminal; name a file, or use a pipe")
    line = StatusLine(args.quiet)
    named_hz = describe_name(args.out or "").sample_rate_hz
    known = radio_options.description_from(args).completed_by(
        Description(None, named_hz or DEFAULT_SAMPLE_RATE_HZ)
    )
    rate_hz = known.sample_rate_hz or DEFAULT_SAMPLE_RATE_HZ
    if named_hz and not math.isclose(named_hz, rate_hz):
        line.warn(
            f"the name {args.out} says {_spoken_rate(named_hz)}, but the samples are at "
            f"{_spoken_rate(rate_hz)}; rename it, or it may be read at the wrong rate"
        )
    with ExitStack() as stack:
        stack.callback(line.erase)
        source = None if args.kiss_port else stack.enter_context(open_input(args.file))
        is_file = source and source.seekable() and not source.isatty()
        size = os.fstat(source.fileno()).st_size if source and is_file else None
        make = functools.partial(_make_transmitter, args, size, card is not None)
        transmitter = make(known)  # a wrong option is refused before a radio is opened
        feedback = None if args.feedback is None else _listen(args.feedback, stack, line)
        origin = source.fileno() if source else audio_options.open_kiss(args, stack, line)
        radio = None
        if card is not None:
            keyed = audio_options.open_output(card, args, stack, line)
            outlet = Outlet(keyed.write, _RADIO_PATIENCE_S, keyed.write_silence, keyed.drain)
        elif tuning:
            radio, transmitter = _open_radio(args, make, tuning, stack, line)
            outlet = Outlet(radio.write, _RADIO_PATIENCE_S, radio.write_silence, radio.drain)
        else:
            known = _as_sent(known, transmitter.waveform)
            inputs = [args.file] if source else []
            writer = stack.enter_context(create_recording(args.out, known, inputs=inputs))
            if args.kiss_port:  # nothing but a signal ends it
                writer.keep_on_failure(line.warn)
            outlet = Outlet(writer.write, _RECORDING_PATIENCE_S)
        waveform = transmitter.waveform
        frame_s = (
            waveform.frame_symbols * waveform.sps / (radio.sample_rate_hz if radio else rate_hz)
        )
        line.note(
            f"{waveform.modulation.upper()} {waveform.rate} in version {waveform.format_version}, "
            f"{waveform.sps:.6g} samples a symbol; "
            f"{waveform.payload_bytes / frame_s / 1e3:.4g} kB/s at {_spoken_rate(rate_hz)}"
        )
        if waveform.format_version == 1 and args.format_version is None:
            line.note(_cost_of_version_1(waveform, rate_hz))
        unwarned = [radio] if radio else []

        def show_progress() -> None:
            if unwarned and unwarned[0].underflows:
                unwarned.clear()
                line.warn("the radio ran out of samples within a burst, which damages frames")
            line.update(lambda: _progress(transmitter, feedback))

        try:
            send(origin, transmitter, outlet, feedback, show_progress)
        except KeyboardInterrupt:
            if args.out is None:
                line.note(f"{_progress(transmitter, feedback)}; stopped before the end")
            raise
        line.erase()
        outlet.drain()
    if radio and radio.underflows:
        line.warn(
            f"the radio ran out of samples {counted(radio.underflows, 'time')}, for "
            f"{radio.underflow_s:.2f} s in all; try a lower --sample-rate"
        )
    return _report(transmitter, feedback, rate_hz, radio_options.retransmits(args), line)


def _spoken_rate(rate_hz: float) -> str:
    return f"{rate_hz / 1e6:.9g} MS/s" if rate_hz >= 1e6 else f"{rate_hz / 1e3:.9g} kS/s"


def _as_sent(known: Description, waveform: Waveform) -> Description:
    sent, code = replace(known, modulation=waveform.modulation, sps=waveform.sps), waveform.code
    if waveform.format_version == 1 or code is None:
        return sent
    return replace(
        sent,
        format_version=waveform.format_version,
        rate=waveform.rate,
        block_bits=code.block_bits,
        seed=code.seed,
    )


def _cost_of_version_1(waveform: Waveform, rate_hz: float) -> str:
    old_s, new_s = (
        len(transmit(b"", waveform.modulation, sps=2, code=waveform.code, format_version=version))
        * (waveform.sps / 2 / rate_hz)
        for version in (1, 2)
    )
    return (
        f"sending version 1, which gr-sbcc 1.0 can receive: a short message takes {old_s:.3g} s, "
        f"against {new_s:.3g} s or less with --for-esn0 or a later --format-version"
    )


def _make_transmitter(
    args: argparse.Namespace, size: int | None, is_audio: bool, known: Description
) -> Transmitter:
    if args.modulation and (args.for_esn0, args.for_peak_esn0) != (None, None):
        # The library cannot tell a modulation that is given from its default.
        level = "--for-esn0" if args.for_peak_esn0 is None else "--for-peak-esn0"
        raise ValueError(f"give either --modulation or {level}, not both")
    mode = {name: getattr(args, name) for name in ("rate", *LEVELS)}
    mode["roll_off"] = DEFAULT_ROLL_OFF if args.roll_off is None else args.roll_off
    link: dict[str, Any] = options.framing_from(args)
    is_file, modulation = size is not None, args.modulation or DEFAULT_MODULATION
    code = options.code_from(args, choose_block_bits(size, low_latency=not is_file, **mode, **link))
    signal = radio_options.waveform_from(args, code, known)
    link |= {"retransmit": radio_options.retransmits(args), "lead_in_s": args.lead_in_s or 0}
    is_new = is_audio or bool(args.kiss_port)
    version = link["format_version"] = choose_version(code, modulation, is_new, **mode, **link)
    rate_hz, linger_blocks = known.sample_rate_hz or DEFAULT_SAMPLE_RATE_HZ, args.linger_blocks
    if linger_blocks is None:
        symbols = choose_waveform(code, modulation, format_version=version, **mode).frame_symbols
        linger_blocks = int(np.clip(_LINGER_S * rate_hz / signal.sps / symbols, *_LINGER_BLOCKS))
    if not is_file:
        link.setdefault("max_latency_s", MAX_LATENCY_S)
    return Transmitter(
        code,
        modulation,
        signal.sps,
        offset=signal.offset * rate_hz,
        sample_rate=rate_hz,
        low_latency=not is_file,
        history_blocks=args.history_blocks,
        linger_blocks=linger_blocks,
        **mode,
        **link,
    )


def _listen(address: str, stack: ExitStack, line: StatusLine) -> FeedbackListener:
    listener = stack.enter_context(FeedbackListener(address))
    line.note(f"listening for feedback on {listener.address}")
    if not listener.address.host.is_loopback:
        line.warn(f"anyone who can reach {listener.address} can disturb this transmission")
    return listener


def _open_radio(
    args: argparse.Namespace,
    make: Callable[[Description], Transmitter],
    tuning: Tuning,
    stack: ExitStack,
    line: StatusLine,
) -> tuple["RadioSink", Transmitter]:
    from ..radio.devices import RadioSink

    if args.format:
        raise ValueError("--format is for a recording, not for --device")
    radio = RadioSink(tuning)
    transmitter = make(radio_options.on_radio(args, tuning, radio.sample_rate_hz))
    stack.enter_context(radio)
    line.note(f"transmitting on {radio.summary}")
    radio.write_silence(_SETTLING_S)
    return radio, transmitter


def _progress(sender: Transmitter, feedback: FeedbackListener | None) -> str:
    text = f"sent {counted(sender.sent_bytes, 'byte')} in {counted(sender.frames, 'frame')}"
    if feedback:
        text += f", {sender.resent_frames:,} of them repeats"
    return text


def _report(
    sender: Transmitter,
    feedback: FeedbackListener | None,
    rate_hz: float,
    retransmit: bool,
    line: StatusLine,
) -> int:
    samples = sender.samples
    line.note(f"{_progress(sender, feedback)}: {samples:,} samples, {samples / rate_hz:.3g} s")
    if feedback:
        line.note(
            f"feedback: {feedback.accepted:,} messages accepted, {feedback.dropped:,} dropped as "
            f"malformed or oversized, {feedback.hangups:,} connections closed"
        )
    if not retransmit:
        return EXIT_OK
    if sender.encoder.confirmed:
        line.note("the receiver has confirmed the end, and asks for nothing more")
        return EXIT_OK
    line.warn(
        "the receiver has not confirmed that all has arrived; "
        "check that it was running, had a signal, and had this machine as its --feedback"
    )
    return EXIT_DATA_LOST
