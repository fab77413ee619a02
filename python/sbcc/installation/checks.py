# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks of `sbcc doctor`. Each imports what it checks, so that none can stop the others."""

import enum
import importlib
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import _build_info as built
from .._import_failure import DEBIAN_PACKAGES, REBUILD, explain, install_command, is_conda
from . import PACKAGE_DIR, block_definitions
from .companion import Companion, ask_companion

_REGISTER = "sbcc register"

# Each radio's SoapySDR module, as in the names of its file and its package.
_RADIOS = {
    "RTL-SDR": "rtlsdr",
    "HackRF": "hackrf",
    "LimeSDR": "lms7",
    "USRP": "uhd",
    "PlutoSDR": "plutosdr",
}


class Verdict(enum.Enum):
    OK = "ok"
    NOTE = "note"  # something optional is missing
    FAULT = "FAULT"


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    text: str
    fix: str = ""


def run_checks() -> Iterator[tuple[str, Finding]]:
    """Yield each finding, with its topic, as soon as it is made."""
    checks: dict[str, Callable[[], Iterator[Finding]]] = {
        "Python": _python,
        "GNU Radio": _gnuradio,
        "pybind11": _pybind11,
        "NumPy": _numpy,
        "codec": _codec,
        "blocks": _blocks,
        "GRC": _companion,
        "libraries": _libraries,
        "radios": _radios,
    }
    for topic, check in checks.items():
        try:
            for finding in check():
                yield topic, finding
        # On a broken installation an import can raise anything.
        except Exception as error:
            yield topic, Finding(Verdict.FAULT, explain(error))


def _python() -> Iterator[Finding]:
    text = f"{platform.python_version()}, {sys.executable}"
    if _numbers(platform.python_version())[:2] == _numbers(built.PYTHON_VERSION):
        yield Finding(Verdict.OK, text)
    else:
        text += f", but gr-sbcc was built for {built.PYTHON_VERSION}"
        yield Finding(Verdict.FAULT, text, f"use {built.PYTHON}, or {REBUILD}")


def _gnuradio() -> Iterator[Finding]:
    version = importlib.import_module("gnuradio.gr").version()
    if not built.GNURADIO_VERSION:
        yield Finding(Verdict.FAULT, "gr-sbcc was built with SBCC_BLOCKS=OFF", REBUILD)
    elif _numbers(version)[:3] == _numbers(built.GNURADIO_VERSION)[:3]:
        yield Finding(Verdict.OK, version)
    else:
        text = f"{version}, but gr-sbcc was built for {built.GNURADIO_VERSION}"
        yield Finding(Verdict.FAULT, text, REBUILD)


def _pybind11() -> Iterator[Finding]:
    ours = built.PYBIND11_VERSION
    try:
        theirs = subprocess.check_output(
            ["gnuradio-config-info", "--pybind"], text=True, stderr=subprocess.DEVNULL
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        theirs = "one that it does not name"
    if ours == theirs:
        yield Finding(Verdict.OK, f"{ours}, as in GNU Radio")
    else:
        # Neighbouring releases often share their ABI. The check of the blocks shows if these do.
        yield Finding(
            Verdict.NOTE,
            f"gr-sbcc was built with {ours}, GNU Radio with {theirs}",
            f"if the blocks do not load: {install_command('pybind11-dev')}, {REBUILD}",
        )


def _numpy() -> Iterator[Finding]:
    import numpy as np

    text = f"{np.__version__}, {Path(np.__file__).parent}"
    if _numpy_is_too_new():
        yield Finding(
            Verdict.FAULT,
            f"{text}, but this GNU Radio works only with NumPy 1",
            f"{sys.executable} -m pip uninstall numpy",
        )
    else:
        yield Finding(Verdict.OK, text)


def _numpy_is_too_new() -> bool:
    import numpy as np

    # pybind11 learned the layout of NumPy 2's arrays in 2.12. Before that it misreads them.
    return _numbers(np.__version__) >= (2,) and _numbers(built.PYBIND11_VERSION) < (2, 12)


def _codec() -> Iterator[Finding]:
    import numpy as np

    if _numpy_is_too_new():
        yield Finding(Verdict.NOTE, "not tried with this NumPy")
        return
    sbcc = importlib.import_module("gnuradio.sbcc")
    code = sbcc.Code()
    random = np.random.default_rng(1)
    bits = random.integers(0, 2, 2 * code.block_bits, dtype=np.uint8)
    coded = sbcc.encode(code, bits)
    # BPSK in noise of variance 1: one bit in six arrives wrong.
    llrs = 2 * (2.0 * coded - 1 + random.standard_normal(coded.size))
    kernels = f"{sbcc.instruction_set()} (this CPU has {', '.join(sbcc.instruction_sets())})"
    if np.array_equal(sbcc.decode(code, llrs).bits, bits):
        yield Finding(Verdict.OK, f"decodes a noisy test signal on {kernels}")
    else:
        yield Finding(Verdict.FAULT, f"decodes a test signal wrongly on {kernels}", REBUILD)


def _blocks() -> Iterator[Finding]:
    importlib.import_module("gnuradio.sbcc._blocks")
    yield Finding(Verdict.OK, "load into GNU Radio")


def _companion() -> Iterator[Finding]:
    try:
        companion = ask_companion()
    except OSError as error:
        fix = install_command("gnuradio-grc" if is_conda() else "--reinstall gnuradio")
        yield Finding(Verdict.FAULT, str(error), fix)
        return
    yield _companion_package(companion)
    yield _companion_definitions(companion)
    if not companion.has_gtk:
        yield Finding(
            Verdict.NOTE,
            "grcc works, but the editor's window needs GTK",
            install_command("gir1.2-gtk-3.0 python3-gi-cairo"),
        )


def _companion_package(companion: Companion) -> Finding:
    found, python = companion.package_dir, companion.python
    if found is None:
        return Finding(Verdict.FAULT, f"its Python, {python}, cannot find gnuradio.sbcc", _REGISTER)
    if found == PACKAGE_DIR:
        return Finding(Verdict.OK, f"its Python, {python}, finds this copy")
    return Finding(
        Verdict.FAULT,
        f"its Python, {python}, finds another copy: {found}",
        f"uninstall that one (or, if it was registered: {_REGISTER} --remove), then run "
        "sbcc doctor again",
    )


def _companion_definitions(companion: Companion) -> Finding:
    ours, used = block_definitions(), companion.definitions()
    if not ours:
        return Finding(Verdict.FAULT, "this copy has no block definitions", REBUILD)
    missing = [path for path in ours if path.name not in used]
    if missing:
        searched = ", ".join(map(str, companion.block_dirs))
        text = f"{len(missing)} of {len(ours)} blocks are not on its block path: {searched}"
        return Finding(Verdict.FAULT, text, _REGISTER)
    for path in ours:
        other = used[path.name]
        if other.read_bytes() != path.read_bytes():
            registered = other.is_relative_to(companion.user_block_dir)
            fix = _REGISTER if registered else "uninstall the copy of gr-sbcc that it belongs to"
            return Finding(Verdict.FAULT, f"it uses a block of another version: {other}", fix)
    return Finding(Verdict.OK, f"finds all {len(ours)} blocks, in {used[ours[0].name].parent}")


def _libraries() -> Iterator[Finding]:
    present = []
    for module, package in DEBIAN_PACKAGES.items():
        try:
            importlib.import_module(module)
            present.append(module)
        except ModuleNotFoundError:
            if module == "distributed":
                verdict, text = Verdict.NOTE, "no Dask, which only simulate --scheduler needs"
            else:
                verdict, text = Verdict.FAULT, f"{module} is missing"
            yield Finding(verdict, text, install_command(package))
    yield Finding(Verdict.OK, ", ".join(present))


def _radios() -> Iterator[Finding]:
    import SoapySDR

    # Drivers only. A search for devices would open USB ports and broadcast on the network.
    drivers = [Path(path).stem.removeprefix("lib") for path in SoapySDR.listModules()]
    if drivers:
        yield Finding(Verdict.OK, f"SoapySDR drivers: {', '.join(drivers)}")
    for radio, name in _RADIOS.items():
        fix = install_command(f"soapysdr-module-{name}")
        if radio == "PlutoSDR" and not is_conda():
            fix = "build SoapyPlutoSDR, which Debian 12 and 13 do not package"
        if not any(name in driver.lower() for driver in drivers):
            yield Finding(Verdict.NOTE, f"no driver for {radio}", fix)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", version))
