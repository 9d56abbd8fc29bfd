"""All that the analysis and the solver know of N."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import COARSE_ROUNDING, Complexes, Ints, Reals

Permutation = tuple[int, ...]
Weight = tuple[float, ...]

MAX_DENOMINATOR = 1000
"""Charges are fractions whose common denominator is at most this."""


@dataclass(frozen=True, eq=False)
class Subgroup:
    """The character table of N, with a sector for every irrep, empty ones included.

    Each U(1) is stood in for by a cyclic group large enough to tell its charges apart.
    The trivial sector and the identity's class may stand anywhere.

    Attributes:
        sectors: The label of each irrep λ.
        characters: χ_λ(c), by sector and class.
        class_sizes: |c|.
        generators: N as permutations, where known.
        class_representatives: One permutation of each class, where known.
        charge_names: The names of the U(1) charges, if any.
        weights: With charges, for each sector the charges of the d_λ states of one multiplet.
            An empty sector has none.
    """

    sectors: tuple[str, ...]
    characters: Complexes
    class_sizes: Ints
    generators: tuple[Permutation, ...] | None = None
    class_representatives: tuple[Permutation, ...] | None = None
    charge_names: tuple[str, ...] = ()
    weights: tuple[tuple[Weight, ...], ...] = ()

    @property
    def order(self) -> int:
        """|N|."""
        return int(self.class_sizes.sum())

    @cached_property
    def dimensions(self) -> Ints:
        """d_λ, the largest value of each character."""
        return np.rint(self.characters.real.max(axis=1)).astype(np.int64)

    @cached_property
    def trivial(self) -> int:
        """The index of the trivial sector."""
        return int(np.abs(self.characters - 1).sum(axis=1).argmin())

    @cached_property
    def conjugates(self) -> Ints:
        """The index of each sector's complex conjugate."""
        overlaps = (self.characters * self.class_sizes) @ self.characters.T
        return np.asarray(overlaps.real.argmax(axis=1), dtype=np.int64)

    @cached_property
    def projection(self) -> Complexes:
        """|c| χ_λ(c)* / |N| by sector and class, which takes a class function to its sectors."""
        return self.characters.conj() * self.class_sizes / self.order

    def branching(self, restricted: Complexes) -> Ints:
        """b_λα, for characters χ_α given on these classes."""
        return np.rint((self.projection @ restricted.T).real).astype(np.int64)

    def times(self, sector: int) -> Complexes:
        """N_sa^b for one sector s, unrounded. The whole of `fusion` can be too large to hold."""
        return (self.characters * self.characters[sector]) @ self.projection.T

    @cached_property
    def fusion(self) -> Ints:
        """N_ab^c = Σ_n χ_a(n) χ_b(n) χ_c(n)* / |N|."""
        chi = self.characters
        products = chi[:, None, :] * chi[None, :, :] * self.class_sizes
        return np.rint((products @ chi.conj().T).real / self.order).astype(np.int64)


def as_fraction(charge: float) -> Fraction:
    """Return the fraction that a charge stands for."""
    return Fraction(charge).limit_denominator(MAX_DENOMINATOR)


def tuple_label(charges: Sequence[float]) -> str:
    """Return ``(1/2,3)`` for several charges, ``1/2`` for one and ``0`` for none."""
    parts = [str(as_fraction(charge)) for charge in charges]
    return f"({','.join(parts)})" if len(parts) > 1 else "".join(parts) or "0"


def holds_states(benchmark: Reals) -> NDArray[np.bool_]:
    """Return which sectors are not empty. Taking accidents from R can leave a rounding error."""
    return benchmark > COARSE_ROUNDING


def total_dimension(subgroup: Subgroup, benchmark: Reals) -> float:
    """Return D = Σ_λ d_λ R_λ."""
    return float(benchmark @ subgroup.dimensions)
