# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled loops against what they stand for in NumPy."""

import numpy as np
import pytest
from gnuradio.sbcc import _core


@pytest.fixture(params=_core.instruction_sets(), autouse=True)
def each_instruction_set(request):
    _core.use_instruction_set(request.param)
    yield
    _core.use_instruction_set(_core.instruction_sets()[0])


def noise(*shape):
    generator = np.random.default_rng(shape)
    return (generator.normal(size=shape) + 1j * generator.normal(size=shape)).astype(np.complex64)


@pytest.mark.parametrize("count", [75, 240, 2049, 40001])
def test_downconvert_takes_out_the_dc_of_the_samples_that_are_there(count):
    samples = noise(count) + 5
    samples[:4] = 0, np.nan, complex(0, np.inf), 1e30
    expected = np.zeros(count, complex)
    parts = np.split(samples[4:], count * np.arange(1, 15) // 15 - 4)
    means = np.array([part.mean() for part in parts])
    expected[4:] = samples[4:] - complex(np.median(means.real), np.median(means.imag))
    expected *= np.exp(-2j * np.pi * 0.0371 * np.arange(count))

    planes, power = _core.downconvert(samples, 0.0371)

    np.testing.assert_allclose(planes[0] + 1j * planes[1], expected, atol=2e-4)
    assert power == pytest.approx(np.mean(np.abs(expected) ** 2), rel=1e-4)


def test_resample_uses_the_nearest_phase():
    samples, bank = noise(500), noise(8, 48).real
    ticks = np.floor((3.3 + 2.71 * np.arange(150)) * 8 + 0.5).astype(int)
    expected = [samples[tick // 8 :][:48] @ bank[tick % 8] for tick in ticks]

    output = _core.resample(np.array([samples.real, samples.imag]), bank, 3.3, 2.71, 150)

    np.testing.assert_allclose(output, expected, atol=1e-4)


@pytest.mark.parametrize("start, step", [(-1, 1), (60, 1), (0, 9), (np.nan, 1), (0, -1)])
def test_resample_stays_inside_its_input(start, step):
    with pytest.raises(ValueError, match="outside"):
        _core.resample(np.zeros((2, 80)), np.zeros((4, 16)), start, step, 10)


@pytest.mark.parametrize("count", [1, 37, 1500])
def test_scan_gives_the_best_correlation(count):
    inner, outer = noise(3, 5), noise(3, 4, 8)
    halves = noise(count + 2 * 39)
    templates = np.einsum("cfo,ci->cfoi", outer, inner).reshape(-1, 40)
    windows = halves[np.arange(count)[:, None] + 2 * np.arange(40)]
    expected = (np.abs(windows @ templates.T) ** 2).max(axis=1)

    np.testing.assert_allclose(_core.scan(halves, inner, outer), expected, rtol=1e-4)
