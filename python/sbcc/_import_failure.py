# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a failed import into its cause and its fix."""

import sys
from pathlib import Path

from ._build_info import GNURADIO_VERSION, PYBIND11_VERSION, PYTHON, PYTHON_VERSION

REBUILD = "delete the build folder, then build and install gr-sbcc again"

_WRONG_NUMPY_SIGNS = (
    "numpy.core.multiarray failed",
    "numpy.dtype size changed",
    "_ARRAY_API",
    "NumPy 1.x",
)

# Libraries that a feature imports, and their Debian packages.
DEBIAN_PACKAGES = {
    "numpy": "python3-numpy",
    "scipy": "python3-scipy",
    "matplotlib": "python3-matplotlib",
    "rich": "python3-rich",
    "cloudpickle": "python3-cloudpickle",
    "zmq": "python3-zmq",
    "SoapySDR": "python3-soapysdr",
    "soundfile": "python3-soundfile",
    "distributed": "python3-distributed",
}
# The others have Debian's name, without "python3-".
_CONDA_PACKAGES = {
    "gir1.2-gtk-3.0 python3-gi-cairo": "gtk3 pygobject",
    "pybind11-dev": "pybind11-abi",
    "python3-soundfile": "pysoundfile",
    "python3-zmq": "pyzmq",
}


def is_conda() -> bool:
    """Tell whether this Python gets its packages from conda."""
    return Path(sys.base_prefix, "conda-meta").is_dir()


def install_command(debian_package: str) -> str:
    """Return the command that installs a package, or conda's equivalent, for this Python."""
    if not is_conda():
        return f"sudo apt install {debian_package}"
    name = _CONDA_PACKAGES.get(debian_package, debian_package.removeprefix("python3-"))
    return f"conda install -c conda-forge {name}"


def explain(error: BaseException) -> str:
    """Return the error's text, followed by its cause and fix where these are known.

    >>> explain(ModuleNotFoundError("No module named 'zmq'", name="zmq"))
    "No module named 'zmq'. Install it: sudo apt install python3-zmq"
    """
    # pybind11 says only "initialization failed", and keeps the reason as the cause.
    while str(error) == "initialization failed" and error.__cause__:
        error = error.__cause__
    text = " ".join(str(error).split()).rstrip(".")
    advice = _advice(text, error.name or "" if isinstance(error, ModuleNotFoundError) else "")
    return text if not advice or advice in text else f"{text}. {advice}"


def is_wrong_numpy(text: str) -> bool:
    """Tell whether an error's text is that of a module that was built for another NumPy."""
    return any(sign in text for sign in _WRONG_NUMPY_SIGNS)


def _advice(text: str, missing: str) -> str:
    running = f"{sys.version_info.major}.{sys.version_info.minor}"
    if running != PYTHON_VERSION:
        return (
            f"gr-sbcc was built for Python {PYTHON_VERSION}, but {sys.executable} is "
            f"Python {running}: use {PYTHON}, or {REBUILD}"
        )
    if "unknown base type" in text:
        return (
            f"gr-sbcc was built with pybind11 {PYBIND11_VERSION} and GNU Radio with another "
            f"one, or by another compiler: pip uninstall pybind11, "
            f"{install_command('pybind11-dev')}, {REBUILD}"
        )
    if "undefined symbol" in text or "cannot open shared object file" in text:
        return (
            f"A library has changed or gone since gr-sbcc was built for GNU Radio "
            f"{GNURADIO_VERSION}: {REBUILD}"
        )
    if is_wrong_numpy(text):
        return (
            "A NumPy from pip hides the one that GNU Radio was built for: "
            f"{sys.executable} -m pip uninstall numpy"
        )
    if missing.startswith("gnuradio.sbcc."):
        return f"This copy of gr-sbcc is incomplete: {REBUILD}"
    if missing.partition(".")[0] in ("gnuradio", "pmt") or "from 'gnuradio' (" in text:
        return (
            f"{sys.executable} has no GNU Radio: {install_command('gnuradio')}, and use its "
            "Python or a virtual environment made from that with --system-site-packages"
        )
    if package := DEBIAN_PACKAGES.get(missing.partition(".")[0]):
        return f"Install it: {install_command(package)}"
    return ""
