# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's counts, parameters and stopping rules."""

import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc.simulation import read_results, replay
from gnuradio.sbcc.simulation.channel import Channel, random_blocks
from gnuradio.sbcc.simulation.counts import Outcome
from gnuradio.sbcc.simulation.parameters import PARAMETERS
from gnuradio.sbcc.simulation.rows import task_key
from gnuradio.sbcc.simulation.task import sweep

# Most of these chains fail.
MARGINAL = {"ebn0_db": 0.1, "block_bits": 512, "frame_blocks": 20}
FADE = {"ebn0_db": 0.7, "block_bits": 2048, "frame_blocks": 60, "fade_at": 10}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr("gnuradio.sbcc.simulation.runner._MAX_BATCH_CHAINS", 4)


def one_chain(**parameters):
    (point,) = replay(0, **parameters)
    return point


def test_counts_equal_those_of_the_numpy_interface():
    parameters = MARGINAL | {"ebn0_db": -0.4, "resync_after": 0}
    (task,) = sweep(**parameters)
    bits = np.unpackbits(random_blocks(task, 0))
    coded = sbcc.encode(task.code, bits)
    sizes = [task.code.coded_bits] * task.frame_blocks + [task.code.tail_bits]
    channel = Channel(task, 0)
    llrs = np.concatenate([channel.llrs(block) for block in np.split(coded, np.cumsum(sizes))])
    result = sbcc.decode(task.code, llrs, task.settings)
    errors = (result.bits != bits).reshape(task.frame_blocks, -1).sum(axis=1)

    point = one_chain(**parameters)
    assert point.errors_per_block == errors.tolist()
    assert point.counts.bit_errors == errors.sum() > 0
    assert point.counts.block_errors == np.count_nonzero(errors)
    assert point.counts.iterations == sum(report.iterations for report in result.blocks)
    assert point.counts.windows == sum(report.window for report in result.blocks)
    assert (point.counts.bits, point.counts.channel_bits) == (len(bits), len(coded))


def test_a_propagation_is_a_long_run_of_wrong_blocks():
    errors = np.array([1] * 9 + [0] + [2] * 10 + [0, 0] + [3] * 30)
    counts = Outcome(100, errors, errors > 0).counts(chain_index=7, per_block=False)
    assert counts.failures == [(7, 119, 49, 2)]


@pytest.mark.parametrize("stop", [{"frames": 22}, {"frame_errors": 7}])
def test_the_number_of_workers_changes_nothing(stop):
    alone, together = (sbcc.simulate(**MARGINAL, **stop, workers=count) for count in (1, 3))
    assert alone == together
    assert 0 < alone[0].counts.frame_errors < alone[0].counts.frames


def test_another_seed_gives_other_counts():
    first, second = sbcc.simulate(**MARGINAL, seed=[1, 2], frames=4)
    assert first.counts != second.counts


def test_it_stops_in_the_batch_that_reaches_the_frame_errors():
    (point,) = sbcc.simulate(**MARGINAL, frame_errors=5)
    assert point.counts.frames == point.counts.failures[4].frame // 4 * 4 + 4


def test_it_stops_on_time_even_in_mid_chain():
    started = time.monotonic()
    (point,) = sbcc.simulate(-3, frame_blocks=100_000, stop_ber=0, resync_after=0, seconds=0.3)
    assert time.monotonic() - started < 60  # the chain would take many minutes
    assert point.counts.frames == 0
    assert point.as_dict()["ber"] is None


def test_a_replayed_chain_is_the_runs():
    (point,) = sbcc.simulate(**MARGINAL, frames=12)
    failure = point.counts.failures[-1]
    (again,) = replay(failure.frame, **MARGINAL)
    assert again.counts.failures == [failure]
    assert sum(again.errors_per_block) == failure.bit_errors


def test_a_run_goes_on_where_its_file_ends(tmp_path):
    out = tmp_path / "results.csv"
    sbcc.simulate(**MARGINAL, per_block=True, frames=6, out=out)
    before = out.read_bytes()
    resumed = sbcc.simulate(**MARGINAL, per_block=True, frames=13, out=out)
    assert out.read_bytes().startswith(before)
    assert resumed == read_results(out) == sbcc.simulate(**MARGINAL, per_block=True, frames=13)
    finished = out.read_bytes()
    assert sbcc.simulate(**MARGINAL, per_block=True, frames=13, out=out) == resumed
    assert out.read_bytes() == finished


def test_a_deleted_row_is_run_again(tmp_path):
    out = tmp_path / "results.csv"
    (whole,) = sbcc.simulate(**MARGINAL, frames=12, out=out)
    header, first, _, last = out.read_text().splitlines(keepends=True)
    out.write_text(header + first + last)
    assert sbcc.simulate(**MARGINAL, frames=12, out=out) == [whole]


def test_progress_ends_with_nothing_left():
    seen = []
    points = sbcc.simulate(**MARGINAL, frames=4, progress=seen.append)
    assert (len(seen[0].unfinished), seen[0].seconds_left) == (1, None)
    assert (seen[-1].points, seen[-1].unfinished, seen[-1].seconds_left) == (points, [], 0)


def test_without_feedback_the_papers_link_never_recovers():
    counts = one_chain(**FADE, feedback_delay=None).counts
    assert (counts.propagations, counts.resyncs) == (1, 0)
    assert counts.block_errors >= 48


def test_the_papers_link_loses_all_that_was_under_way():
    prompt, late = (point.counts for point in replay(0, **FADE, feedback_delay=[0, 20]))
    assert prompt.resyncs == late.resyncs == 1
    assert late.block_errors - prompt.block_errors == pytest.approx(20, abs=1)


@pytest.mark.parametrize(
    "link",
    [
        {"hold_blocks": 256, "feedback_delay": 20},
        {"hold_blocks": 256, "feedback_delay": None, "chain_blocks": 30},
        {"framed": True, "feedback_delay": 20},
    ],
)
def test_two_sided_recovery_loses_only_the_blocks_at_the_fade(link):
    counts = one_chain(**FADE, **link).counts
    assert 1 <= counts.block_errors <= 5
    assert counts.recovered_blocks > 10


def test_retransmission_loses_nothing_and_takes_air_time():
    plain, resent = replay(0, **FADE, framed=True, feedback_delay=5, retransmit=[False, True])
    assert plain.counts.block_errors > resent.counts.block_errors == 0
    assert resent.counts.channel_bits > plain.counts.channel_bits


def test_increments_carry_more_through_fading_than_repeated_blocks():
    link = {"framed": True, "retransmit": True, "true_llrs": True, "feedback_delay": 4}
    mode = {"modulation": "16qam", "rate": "3/4", "block_bits": 2048, "frame_blocks": 100}
    old, new = replay(0, ebn0_db=6, rice_factor=0, format_version=[2, 3], **link, **mode)
    assert new.esn0_db == pytest.approx(6 + 10 * np.log10(3))
    assert new.counts.block_errors == 0
    assert 1.5 * old.throughput < new.throughput < 3


def test_a_framed_stream_that_is_never_found_is_all_lost():
    point = one_chain(ebn0_db=-25, block_bits=2048, frame_blocks=5, framed=True)
    assert (point.bler.value, point.counts.undetected_blocks) == (1, 0)
    assert point.ber.value == pytest.approx(0.5, abs=0.03)


def test_own_permutors_of_an_odd_length_reach_the_workers():
    random = np.random.default_rng(1)
    codes = [
        sbcc.Code(block_bits=301, permutors=tuple(random.permutation(301) for _ in range(3)))
        for _ in range(2)
    ]
    first, second = (sbcc.simulate(4, code=code, frame_blocks=5, frames=2)[0] for code in codes)
    assert (first.counts.bits, first.counts.bit_errors) == (3010, 0)
    assert task_key(first.parameters) != task_key(second.parameters)


def test_parameters_change_a_preset():
    (task,) = sweep(ebn0_db=1, preset="low-latency", rate="1/2", iterations=7)
    assert task.code == sbcc.preset("low-latency", rate="1/2").code
    assert task.settings.iterations == 7


def test_a_default_spelled_out_is_the_same_task():
    (terse,) = sweep(ebn0_db=0)
    (wordy,) = sweep(ebn0_db=np.float32(-0.0), window=np.int64(3), frame_blocks=1e3, stop_ber=1e-7)
    assert task_key(terse.parameters) == task_key(wordy.parameters)


def test_every_parameter_is_in_the_key():
    framing = {"format_version": 2, "interleave_frames": 1, "true_llrs": False}
    (task,) = sweep(ebn0_db=0, framed=True, modulation="qpsk", **framing)
    own = {"channel": lambda bits, *_: bits - 0.5, "generator": "1/3/7", "puncturing": "10/01"}
    (other,) = sweep(channel_parameter=1, **own)
    assert {*task.parameters, *other.parameters} == set(PARAMETERS) - {"preset"}


def test_the_channel_interleaver_outlasts_a_fade():
    link = {"framed": True, "feedback_delay": None, "frame_blocks": 12, "fade_at": 5}
    points = sbcc.simulate(
        ebn0_db=1.2, interleave_frames=[1, 8], true_llrs=[False, True], frames=1, workers=1, **link
    )
    assert [point.counts.block_errors > 0 for point in points] == [True, True, False, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ebn0_db": float("nan")}, "ebn0_db must be a number from"),
        ({"ebn0_db": []}, "ebn0_db needs 1 to"),
        ({"frames": 0}, "frames must be a whole number from 1"),
        ({"frame_blocks": 2.5}, "frame_blocks must be a whole number"),
        ({"frame_blocks": 10**6}, "lower frame_blocks"),
        ({"seed": range(10**12)}, "seed needs 1 to"),
        ({"seed": range(100), "iterations": range(1, 100)}, "9900 points"),
        ({"window": 0}, "window"),
        ({"window": 2**40}, "window"),
        ({"code_seed": -1}, "seed"),
        ({"rate": "5/4"}, "rate"),
        ({"interleave_frames": 2}, "needs the framed format"),
        ({"retransmit": True}, "needs the framed format"),
        ({"fade_blocks": 3}, "needs fade_at"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_bad_arguments_are_refused_before_a_file_is_made(arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sbcc.simulate(**{"ebn0_db": 1} | arguments, out=tmp_path / "results.csv")
    assert not list(tmp_path.iterdir())


def test_the_simulator_does_not_load_gnu_radios_runtime():
    script = (
        "import sys; from gnuradio.sbcc.simulation import replay; replay(0, 2, frame_blocks=1);"
        "assert 'gnuradio.gr' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_block_that_is_sure_of_wrong_bits_does_not_break_its_chain():
    """Block 195 of this chain settles on 18 wrong bits, and as many wrong bits of each parity."""
    paper, fast = replay(479, 0.04, frame_blocks=210, seed=1, schedule=["paper", "fast"])
    assert (paper.counts.resyncs, fast.counts.resyncs) == (1, 0)
    assert fast.counts.bit_errors < 30
