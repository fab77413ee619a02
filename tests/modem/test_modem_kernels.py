# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled loops against what they stand for in NumPy."""

import numpy as np
import pytest
from gnuradio.sbcc import _core
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS, NoisySymbols
from scipy import special


@pytest.fixture(params=_core.instruction_sets(), autouse=True)
def each_instruction_set(request):
    _core.use_instruction_set(request.param)
    yield
    _core.use_instruction_set(_core.instruction_sets()[0])


def noise(*shape):
    generator = np.random.default_rng(shape)
    return (generator.normal(size=shape) + 1j * generator.normal(size=shape)).astype(np.complex64)


def with_missing_samples(count):
    """Samples whose first four are missing, and the same with zeros there."""
    samples = noise(count) + 5
    present = samples.astype(complex)
    samples[:4], present[:4] = (0, np.nan, complex(0, np.inf), 1e30), 0
    return samples, present


@pytest.mark.parametrize("count", [75, 2049, 40001])
def test_moments_are_those_of_the_samples_that_are_there(count):
    samples, present = with_missing_samples(count)
    parts = [x[x != 0] for x in np.split(present, count * np.arange(1, 3) // 3)]
    means = np.array([x.mean() for x in parts])
    squares = np.array([np.mean((x - x.mean()) ** 2) / x.var() for x in parts])
    dc, circularity = (complex(np.median(z.real), np.median(z.imag)) for z in (means, squares))
    power = sum(np.abs(np.concatenate(parts) - dc) ** 2) / count
    wander = np.abs(means - dc) ** 2 @ [len(x) for x in parts] / count
    expected = 3, dc, power, wander, circularity, np.median(np.abs(squares - circularity))
    np.testing.assert_allclose(_core.measure_moments(samples, 3), expected, rtol=1e-3, atol=1e-4)
    assert _core.measure_moments(samples[:4], 3) == (0, 0, 0, 0, 0, 0)


def filtered(samples, bank, start, step, count):
    phases, taps = bank.shape
    ticks = np.floor((start + step * np.arange(count)) * phases + 0.5).astype(int)
    return [samples[tick // phases :][:taps] @ bank[tick % phases] for tick in ticks]


@pytest.mark.parametrize(
    "count, step",
    [(1, 1), (75, 2.71), (5001, 1.013), (301, 128.3), (2500, 1), (1300, 1.99937), (640, 4.00041)],
)
@pytest.mark.parametrize("image", [0, 0.1j])
def test_downconvert_takes_out_the_dc_and_the_image_and_filters(count, step, image):
    samples, present = with_missing_samples(int(0.3 + step * (count - 1)) + 50)
    centred, bank = (present - (5 - 1j)) * (present != 0), noise(8, 48).real / 7
    turns = np.exp(-2j * np.pi * 0.0371 * np.arange(len(samples)))
    expected = filtered((centred - image * centred.conj()) * turns, bank, 0.3001, step, count)

    output = _core.downconvert(samples, 5 - 1j, image, 0.0371, bank, 0.3001, step, count)

    np.testing.assert_allclose(output, expected, atol=3e-4)


def test_resample_uses_the_nearest_phase():
    samples, bank = noise(500), noise(8, 48).real
    output = _core.resample(np.array([samples.real, samples.imag]), bank, 3.3, 2.71, 149)
    np.testing.assert_allclose(output, filtered(samples, bank, 3.3, 2.71, 149), atol=1e-4)


@pytest.mark.parametrize("start, step", [(-1, 1), (60, 1), (0, 9), (np.nan, 1), (0, -1)])
def test_resample_stays_inside_its_input(start, step):
    with pytest.raises(ValueError, match="outside"):
        _core.resample(np.zeros((2, 80)), np.zeros((4, 16)), start, step, 10)
    with pytest.raises(ValueError, match="outside"):
        _core.downconvert(np.zeros(80), 0, 0, 0, np.zeros((4, 16)), start, step, 10)


@pytest.mark.parametrize("count, taps", [(5, 5), (100, 7), (5003, 66)])
def test_fir_and_correlate(count, taps):
    items, short = noise(count), noise(1, taps)[0]
    np.testing.assert_allclose(
        _core.fir(items, short), np.correlate(items, short.conj()), atol=1e-4
    )
    long = items[: count - taps + 1][::-1]
    np.testing.assert_allclose(_core.correlate(items, long), np.correlate(items, long), atol=1e-2)


@pytest.mark.parametrize("count", [1, 37, 2500])
@pytest.mark.parametrize("spacing", [4, 32])
def test_scan_gives_the_share_of_the_energy_in_the_best_sum_of_copies(count, spacing):
    samples, signs = noise(4 * count + 8 * spacing - 1), [1, -1, 1, 1, 1, 1, -1, -1]
    taps = signs * np.exp(-2j * np.pi * np.outer(range(5), range(8)) / 5)
    windows = np.lib.stride_tricks.sliding_window_view(samples, 8 * spacing)
    copies = windows[::4].reshape(count, 8, -1)
    best = (np.abs(taps @ copies) ** 2).sum(axis=2).max(axis=1)
    expected = best / (8 * (np.abs(copies) ** 2).sum(axis=(1, 2)))

    np.testing.assert_allclose(_core.scan(samples, signs, 4, spacing // 4, 5), expected, rtol=1e-4)


@pytest.mark.parametrize("count", [0, 7, 1001])
def test_elementwise_kernels(count):
    items, cycles = noise(3, count), 1e9 * noise(count).real.astype(float)
    np.testing.assert_allclose(_core.squared_magnitudes(items), np.abs(items) ** 2, rtol=1e-5)
    values = np.append(items.view(np.float32), np.float32(9))
    for size in 1, 2, 8, 32:
        groups = values[: len(values) // size * size].reshape(-1, size)
        np.testing.assert_allclose(_core.group_means(values, size), groups.mean(axis=1), atol=1e-6)
    np.testing.assert_array_equal(_core.repeat(values, 3), np.repeat(values, 3))
    np.testing.assert_array_equal(_core.split_pairs(items[:2]), items[:2].reshape(-1, 2).T)
    np.testing.assert_allclose(_core.phasors(cycles), np.exp(2j * np.pi * (cycles % 1)), atol=1e-6)


@pytest.mark.parametrize("width, factor", [(1, 20), (1, 0), (8, 5), (64, 2), (512, 0.7)])
def test_a_mean_is_steady_unless_a_stretch_of_some_length_stands_out(width, factor):
    powers = np.random.default_rng(1).gamma(2, 0.5, 6001).astype(np.float32)
    assert _core.steady_mean(powers, 2, 5) == pytest.approx(powers.mean())
    powers[1024:][:width] = factor
    assert _core.steady_mean(powers, 2, 5) is None


def test_the_share_at_the_limits_is_that_of_the_clipped_values():
    values = noise(1000).real
    clipped = np.clip(values, -1, 1.5)
    expected = (np.isin(clipped[::3], (-1, 1.5)).sum() - 2) / 334
    assert _core.share_at_limits(clipped, 3) == pytest.approx(expected)
    for others in values, np.abs(clipped), np.append(np.inf, clipped):
        assert _core.share_at_limits(others, 3) == 0


def test_coherence_is_the_squared_correlation_over_the_energy():
    received, sent = noise(2, 101)
    expected = abs(np.vdot(sent, received)) ** 2 / np.vdot(received, received).real
    assert _core.coherence(received, sent) == pytest.approx(expected, rel=1e-4)
    assert _core.coherence(0 * received, sent) == 0


def likeliest_walk(pulls, weights, block):
    """The gains of power 1 under the slowest random walk, by a dense solver."""
    whitening = (np.eye(len(pulls)) - np.eye(len(pulls), k=-1)) / np.radians(0.08)
    whitening /= np.sqrt(2 * block)
    whitening[0, 0] = 1
    return np.linalg.solve(whitening.T @ whitening + np.diag(weights), pulls)


@pytest.mark.parametrize("blocks", [2, 3, 200])
def test_a_steady_gain_path_is_the_maximum_of_the_posterior(blocks):
    symbols, places = 1j + noise(16 * blocks) / 2, np.arange(3, 16 * blocks, 7)
    precisions, members = 1.0 + places % 2, np.equal.outer(range(blocks), places // 16)
    pulls, weights = members @ (symbols[places] * precisions), members @ precisions
    by_blocks, by_symbols = _core.GainPath(blocks, 16, 1), _core.GainPath(blocks, 16, 1)

    by_blocks.fit_blocks(pulls, weights)
    by_symbols.fit_known(symbols, np.ones(16 * blocks), places, [precisions, 1e-4])

    for path in by_blocks, by_symbols:
        assert path.is_steady
        np.testing.assert_allclose(path.gains, likeliest_walk(pulls, weights, 16), rtol=1e-5)
    with pytest.raises(ValueError, match="among the symbols"):
        by_symbols.fit_known(symbols, symbols, places + 16, [1])


def test_a_gain_path_follows_fading_between_its_blocks():
    gains = 1 + 0.8j * np.sin(np.arange(200 * 32) / 300)
    path = _core.GainPath(200, 32, 1)
    path.fit_blocks(1e4 * gains.reshape(200, 32).mean(axis=1), np.full(200, 1e4))
    assert not path.is_steady
    np.testing.assert_allclose(path.at_symbols(), gains, atol=0.01)


@pytest.mark.parametrize("count", [300, 201])
def test_expected_precisions_are_those_of_the_forward_backward_algorithm(count):
    generator, states = np.random.default_rng(1), _core.LEVEL_STATES
    powers = generator.gamma(2, 0.5, count) * np.repeat([4, 400, 8], count // 3) + 0.1
    # In the middle of their steps, the powers are not rounded.
    powers = (powers.astype("f4").view("u4") >> 19 << 19 | 1 << 18).view("f4").astype(float)
    powers[50] = 0
    inverses = 2 ** (-np.arange(states) / 2)
    likelihoods = (inverses * np.exp(-np.outer(powers, inverses))) ** 2
    likelihoods[50] = 1
    jumps = 0.99 * np.eye(states) + 0.01 / states

    def predictions(rows):
        found = [np.ones(states)]
        for row in rows[:-1]:
            found.append(jumps @ (found[-1] * row) / (found[-1] @ row))
        return np.array(found)

    posteriors = predictions(likelihoods) * likelihoods * predictions(likelihoods[::-1])[::-1]

    precisions = _core.expected_precisions(powers, 2, 0.01)

    np.testing.assert_allclose(
        precisions, posteriors @ inverses / posteriors.sum(axis=1), rtol=1e-3
    )


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_soft_decisions_and_llrs_follow_bayes_rule(name):
    constellation, count = CONSTELLATIONS[name], 224
    points, bits = constellation.points.astype(complex), constellation.bits_per_symbol
    symbols, gains = noise(2, count)
    precisions = np.linspace(0, 2, count, dtype=np.float32)
    received = NoisySymbols(symbols, gains, precisions)
    errors = np.abs(symbols[:, None] - gains[:, None] * points) ** 2
    chances = special.softmax(
        np.log(constellation.probabilities) - errors * precisions[:, None], axis=1
    )
    ones = np.arange(len(points))[:, None] >> np.arange(bits)[::-1] & 1
    llrs = np.log(chances @ ones) - np.log(chances @ (1 - ones))
    known = np.zeros(count, np.complex64)
    known[100], chances[100] = points[1], np.arange(len(points)) == 1
    means, energies = chances @ points, chances @ np.abs(points) ** 2

    decisions = constellation.decide_softly(received, known)

    np.testing.assert_allclose(constellation.llrs(received), llrs, atol=1e-3, rtol=1e-4)
    np.testing.assert_allclose(decisions.means, means, atol=1e-4)
    np.testing.assert_allclose(decisions.variances, energies - np.abs(means) ** 2, atol=1e-4)


@pytest.mark.parametrize("name", ["bpsk", "8psk", "64qam"])
def test_the_data_brings_a_gain_path_to_the_gain(name):
    constellation, gain = CONSTELLATIONS[name], 1.03 * np.exp(0.03j)
    symbols = gain * np.random.default_rng(1).choice(constellation.points, 2048) + noise(2048) / 50
    path = _core.GainPath(64, 32, 1)
    path.fit_blocks(np.full(64, 1e6), np.full(64, 1e6))
    squares = np.abs(symbols[:, None] - path.at_symbols()[:, None] * constellation.points) ** 2

    errors = path.observe(symbols, np.zeros(2048), 1250, constellation.model)
    path.fit_data(constellation.model, may_change_process=False)

    expected = (special.softmax(-1250 * squares, axis=1) * squares).sum(axis=1)
    np.testing.assert_allclose(errors, expected, atol=1e-4)
    np.testing.assert_allclose(path.at_symbols(), gain, atol=0.015)


def test_cancel_peaks_subtracts_the_pulse_of_a_peak_s_place():
    samples, pulses = np.zeros(500, np.complex64), np.zeros((20, 64), np.float32)
    pulses[:, 16:48] = np.random.default_rng(0).random((20, 32))
    samples[100:103] = 1j, 3j, 1j
    expected = samples.copy()
    expected[69:133] -= 0.25 * 1j * pulses[101 % 4 * 5 + 2]
    assert _core.cancel_peaks(samples, pulses, [0.25], 2) == 384
    np.testing.assert_allclose(samples, expected, atol=1e-6)
    expected[101] *= 2 / abs(expected[101])
    _core.clip(samples[:102], 2)
    np.testing.assert_allclose(samples, expected, atol=1e-6)
