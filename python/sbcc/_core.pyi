# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

def __getattr__(name: str) -> Any: ...

# The modem's kernels: see lib/modem/kernels.h.
TAP_MULTIPLE: int

def downconvert(samples: ArrayLike, frequency: float) -> tuple[NDArray[np.float32], float]: ...
def resample(
    planes: ArrayLike, bank: ArrayLike, start: float, step: float, count: int
) -> NDArray[np.complex64]: ...
def scan(halves: ArrayLike, inner: ArrayLike, outer: ArrayLike) -> NDArray[np.float32]: ...
