"""A term of a Hamiltonian: its products of matrices, and the distribution of its coupling."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xsff_qc._base import Complexes


@dataclass(frozen=True)
class Distribution:
    """A constant ``(value,)``, a normal ``(mean, deviation)`` or a uniform ``(low, high)``."""

    kind: Literal["constant", "normal", "uniform"]
    parameters: tuple[float, ...]

    def draw(self, rng: np.random.Generator) -> float:
        """Return one value."""
        if self.kind == "constant":
            return self.parameters[0]
        first, second = self.parameters
        sample = rng.normal if self.kind == "normal" else rng.uniform
        return float(sample(first, second))


ONE = Distribution("constant", (1.0,))
"""The coupling of a term that is taken as it is written."""


def fixed_value(coupling: Distribution) -> float | None:
    """Return the only value that a coupling takes, or None if it is disordered."""
    first, last = coupling.parameters[0], coupling.parameters[-1]
    return first if last == (0 if coupling.kind == "normal" else first) else None


@dataclass(frozen=True, eq=False)
class Factor:
    """A matrix on distinct sites, the first listed leftmost in the Kronecker product.

    For fermions it is written as if those sites were the whole chain, in the listed order. The
    Jordan-Wigner signs of the other sites are added where it is applied.
    """

    sites: tuple[int, ...]
    matrix: Complexes


@dataclass(frozen=True, eq=False)
class Product:
    """A coefficient times an operator product. The last factor acts first; sites may repeat."""

    coefficient: complex
    factors: tuple[Factor, ...]

    @property
    def sites(self) -> frozenset[int]:
        """The sites that its factors name."""
        return frozenset(site for factor in self.factors for site in factor.sites)


@dataclass(frozen=True, eq=False)
class Term:
    """All that shares one coupling: a Hermitian sum of products. Circuits exponentiate it whole.

    Attributes:
        family: The name shared by the copies of one term along the lattice.
    """

    family: str
    products: tuple[Product, ...]
    coupling: Distribution

    @property
    def sites(self) -> tuple[int, ...]:
        """The sites that the term's factors name, in increasing order."""
        factors = (factor for product in self.products for factor in product.factors)
        return tuple(sorted({site for factor in factors for site in factor.sites}))
