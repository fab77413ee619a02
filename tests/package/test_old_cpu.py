# SPDX-License-Identifier: GPL-3.0-or-later
"""No illegal instruction: what was built here also runs on emulated CPUs of long ago."""

import os
import platform
import subprocess
import sys

import pytest

PROGRAM = """
import numpy as np
from gnuradio import blocks, gr, sbcc

code = sbcc.Code(block_bits=512)
random = np.random.default_rng(1)
bits = random.integers(0, 2, 1024, dtype=np.uint8)
coded = sbcc.encode(code, bits)
llrs = 2 * (2.0 * coded - 1 + random.standard_normal(coded.size))
assert np.array_equal(sbcc.decode(code, llrs).bits, bits)

sent = list(range(100))
link = [blocks.vector_source_b(sent), sbcc.transmitter(code), sbcc.receiver(code)]
sink = blocks.vector_sink_b()
flowgraph = gr.top_block()
flowgraph.connect(*link, sink)
flowgraph.run()
assert list(sink.data()) == sent

print(*sbcc.instruction_sets())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="emulates x86 on this machine's files")
@pytest.mark.parametrize("cpu", ["core2duo"])
def test_decodes_on_a_cpu_without_avx(cpu, tmp_path):
    # Libraries that were told which kernels to use would not ask the CPU.
    environment = {key: value for key, value in os.environ.items() if "OPENBLAS" not in key}
    result = subprocess.run(
        ["qemu-x86_64", "-cpu", cpu, os.path.realpath(sys.executable), "-c", PROGRAM],
        env=environment | {"HOME": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=280,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    assert result.stdout.strip()
    assert "AVX" not in result.stdout.upper()
