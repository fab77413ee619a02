# SPDX-License-Identifier: GPL-3.0-or-later
"""Encode a file or a pipe.

  sbcc encode photo.jpg --out photo.sbcc
  sbcc encode photo.jpg | sbcc decode > copy.jpg

The output is the framed stream of the encoder block: about three times the input at rate 1/3.
"""

import argparse

from .._core import FramedEncoder
from ..files import OutputFile, open_input
from . import EXIT_OK, options
from .coded_files import FORMATS, BitWriter
from .encoder_input import EncoderInput

_PATIENCE_S = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_and_output(parser)
    parser.add_argument(
        "--format",
        choices=FORMATS,
        default=FORMATS[0],
        help="eight bits a byte, one bit a byte, or float32 of -1 and 1 (default: %(default)s)",
    )
    options.add_framing_options(parser)
    options.add_code_options(parser)


def run(args: argparse.Namespace) -> int:
    encoder = FramedEncoder(options.code_from(args), **options.framing_from(args))
    writer = BitWriter(args.format)
    with open_input(args.file) as source, OutputFile(args.out, inputs=[args.file]) as output:
        if output.stream.isatty():
            raise ValueError("coded bits are not for a terminal: give --out FILE, or a pipe")
        supply = EncoderInput(source.fileno(), encoder)
        while not encoder.done:
            if frame := supply.next_frame(_PATIENCE_S):
                output.write(writer.convert(frame.bits))
        output.write(writer.finish())
    return EXIT_OK
