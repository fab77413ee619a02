# SPDX-License-Identifier: GPL-3.0-or-later
"""Long runs of sbcc tx and sbcc rx as processes. Build the test driver first, with ./run test.

./run exec python3 bench/radio_commands.py link      # two test radios, fades and feedback
./run exec python3 bench/radio_commands.py nothing   # noise, then a tone in noise
./run exec python3 bench/radio_commands.py rough     # the summary and the plot in the manual
"""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
from gnuradio import sbcc
from gnuradio.sbcc.modem import Channel, Impairments, Waveform, impair

WAVEFORM = Waveform.for_code(sbcc.Code())
FRAME_SAMPLES = round(WAVEFORM.sps * WAVEFORM.frame_symbols)
TONE_AMPLITUDE = 45  # 30 dB above the noise
FADES_A_FRAME = 0.01
LONGEST_FADE_FRAMES = 5


def carry(folder: Path, esn0_db: float, seed: int, fades: list[int]) -> None:
    """The air between the two radios' FIFOs."""
    channel = Channel(WAVEFORM, Impairments.drawn(esn0_db, seed), seed)
    generator, fading = np.random.default_rng(seed), 0
    with (folder / "tx").open("rb") as sent, (folder / "rx").open("wb", buffering=0) as heard:
        while data := sent.read(8 * FRAME_SAMPLES):
            samples = np.frombuffer(data, np.complex64)
            if not fading and samples.any() and generator.random() < FADES_A_FRAME:
                fading = int(generator.integers(1, LONGEST_FADE_FRAMES + 1))
                fades.append(fading)
            with suppress(BrokenPipeError):
                heard.write(channel.push(samples * (fading == 0)))
            fading = max(fading - 1, 0)


def link(folder: Path, size_bytes: int, esn0_db: float, seed: int) -> bool:
    """Move one file; tell whether it arrived exactly and both ends said so."""
    data, fades = np.random.default_rng(seed).bytes(size_bytes), []
    (folder / "in").write_bytes(data)
    for end in "tx", "rx":
        os.mkfifo(folder / end)
    threading.Thread(target=carry, args=(folder, esn0_db, seed, fades), daemon=True).start()
    radio = "--freq 434e6 --device driver=sbcctest,path="
    command = f"sbcc tx in {radio}tx --feedback 0".split()
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as tx:
        address = tx.stderr.readline().split()[-1]
        command = f"sbcc rx --out out {radio}rx --feedback {address} --timeout 10 -q".split()
        rx = subprocess.run(command, cwd=folder, check=False)
        sent = [line for line in tx.stderr if line.startswith("sent")][-1].strip()
    exact = (folder / "out").exists() and (folder / "out").read_bytes() == data
    print(
        f"seed {seed}: exact {exact}, exit {tx.returncode} and {rx.returncode}; {len(fades)} fades "
        f"of {sum(fades)} frames; {sent}",
        flush=True,
    )
    return exact and tx.returncode == rx.returncode == 0


def nothing(kind: str, count: int) -> bool:
    """Pipe samples with no signal into rx; tell whether it gave no byte, and status 1."""
    generator, step = np.random.default_rng(1), 1_000_000
    tone = np.exp(2j * np.pi * 0.0123 * np.arange(step)).astype(np.complex64)
    with tempfile.TemporaryFile() as out:
        rx = subprocess.Popen(
            ["sbcc", "rx", "-", "--out", "-", "-q"], stdin=subprocess.PIPE, stdout=out
        )
        for _ in range(count // step):
            noise = generator.standard_normal(2 * step, np.float32).view(np.complex64)
            rx.stdin.write(noise if kind == "noise" else noise + TONE_AMPLITUDE * tone)
        rx.stdin.close()
        _, status, usage = os.wait4(rx.pid, 0)
        rx.returncode, size = os.waitstatus_to_exitcode(status), os.fstat(out.fileno()).st_size
    speed = count / (usage.ru_utime + usage.ru_stime) / 1e6
    print(
        f"{kind}: {size} bytes, exit {rx.returncode}, {speed:.1f} MS/s of CPU time, "
        f"peak {usage.ru_maxrss >> 10} MB",
        flush=True,
    )
    return size == 0 and rx.returncode == 1


def rough(folder: Path) -> bool:
    """Receive through echoes, a tone, impulses and a fade; tell whether the plot was drawn."""
    (folder / "in").write_bytes(np.random.default_rng(1).bytes(100_000))
    command = ["sbcc", "tx", "in", "--out", "x.cf32", "--stream-id=1", "-q"]
    subprocess.run([*command, "--for-peak-esn0=0", "--block-bits=8000"], cwd=folder, check=True)
    waveform = sbcc.phy.Transmitter(sbcc.Code(), for_peak_esn0=0).waveform
    sent = np.pad(np.fromfile(folder / "x.cf32", np.complex64), 8 * FRAME_SAMPLES)
    frames = np.arange(len(sent)) / FRAME_SAMPLES
    fade = 1 - 0.85 * np.exp(-(((frames - 50) / 4) ** 2))
    air = Impairments(
        10,
        frequency_offset=0.02,
        paths=((0, 1), (2.5, 0.5j), (6, 0.25)),
        tone_db=10,
        tone_frequency=0.2,
        impulse_db=15,
        impulse_share=0.03,
        iq_imbalance_db=0.5,
        gain_db=-15,
    )
    impair(sent * fade, waveform, air).tofile(folder / "heard_2Msps.cf32")
    picture = Path(__file__).parents[1] / "docs" / "img" / "rx-plot.png"
    picture.unlink(missing_ok=True)
    command = ["sbcc", "rx", "heard_2Msps.cf32", "--out", "out", "--plot", picture.resolve()]
    subprocess.run(command, cwd=folder, check=False)
    return picture.exists()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("run", choices=["link", "nothing", "rough"])
    parser.add_argument("--bytes", type=int, default=1_000_000)
    parser.add_argument("--esn0-db", type=float, default=-1.0)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--samples", type=float, default=1e8)
    args = parser.parse_args()
    if args.run == "nothing":
        results = [nothing(kind, int(args.samples)) for kind in ("noise", "tone")]
    elif args.run == "rough":
        with tempfile.TemporaryDirectory() as folder:
            results = [rough(Path(folder))]
    else:
        os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(Path(os.environ["SBCC_BUILD_DIR"], "soapy"))
        results = []
        for seed in range(1, args.seeds + 1):
            with tempfile.TemporaryDirectory() as folder:
                results.append(link(Path(folder), args.bytes, args.esn0_db, seed))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
