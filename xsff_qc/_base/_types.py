"""Type aliases shared by the whole package."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a stage's name, the pieces done and the pieces in all."""
