# SPDX-License-Identifier: GPL-3.0-or-later
"""Sparsely braided convolutional codes for GNU Radio.

Each name loads on first use. So the NumPy interface and the simulator never start GNU Radio's
runtime, and `sbcc doctor` still runs when the compiled parts do not.
"""

import importlib
from typing import TYPE_CHECKING

from ._build_info import VERSION
from ._import_failure import explain

# For type checkers and editors: the same names as in _HOME.
if TYPE_CHECKING:
    pass

__version__ = VERSION

# Each public name, and the module that defines it.
_HOME: dict[str, str] = {}

__all__ = list(_HOME)


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        module = importlib.import_module(_HOME[name], __name__)
    except ImportError as error:
        raise ImportError(f"cannot load sbcc.{name}: {explain(error)}") from error
    value = globals()[name] = getattr(module, name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOME})
