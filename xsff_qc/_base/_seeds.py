"""Independent random streams, each fixed by the run's seed and the place where it is used."""

import zlib

import numpy as np

from xsff_qc._base._types import Complexes


def stream(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    """Return a generator that depends on its arguments alone, never on the order of calls."""
    key = (zlib.crc32(purpose.encode()), *indices)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def complex_normal(rng: np.random.Generator, *shape: int) -> Complexes:
    """Return generic entries, whose real and imaginary parts are standard normal."""
    return np.asarray(rng.normal(size=(*shape, 2)) @ [1, 1j])
