"""A conserved sum of operators on a few sites each, and its words."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.certificate.operators._matrix_words import ZERO, matrix_lines, signed_sum
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.models import (
    Factor,
    Product,
    Space,
    pauli_sum,
    sum_matrix,
)

_MOST_SUMMANDS = 6


@dataclass(frozen=True, eq=False)
class FewBodyCharge(SymmetryOperator):
    """A conserved Hermitian sum that is no sum over single sites.

    Attributes:
        terms: Each has its ``sites`` and its ``matrix`` on them, the first site leftmost.
    """

    kind = "charge"
    terms: tuple[Factor, ...]
    space: Space = field(repr=False)
    residual: float | None = None

    @property
    def description(self) -> str:
        """Such as ``Σ_j Z_j Z_j+1``. Fermions are written as their Jordan-Wigner strings."""
        widest = max(len(term.sites) for term in self.terms)
        lead = f"the {'two' if widest == 2 else 'three'}-site charge"
        if (strings := pauli_sum(self.space, self.products())) is None:
            return f"{lead} of {len(self.terms)} matrices"
        summands = _along_the_chain(strings.letters(), len(self.space.dimensions))
        rest = " + …" * (len(summands) > _MOST_SUMMANDS)
        scaled = [(value / summands[0][0], name) for value, name in summands[:_MOST_SUMMANDS]]
        return f"{lead} {signed_sum(scaled)}{rest}"

    def written_out(self) -> list[str]:
        """Return each term, unless the description gives them."""
        if (strings := pauli_sum(self.space, self.products())) is None:
            return [f"sites {list(t.sites)}: {matrix_lines([t.matrix])[0]}" for t in self.terms]
        summands = _along_the_chain(strings.letters(), len(self.space.dimensions))
        return [signed_sum(summands)] * (len(summands) > _MOST_SUMMANDS)

    @cached_property
    def norm_bound(self) -> float:
        """The sum of its terms' norms."""
        return float(sum(np.linalg.norm(term.matrix, 2) for term in self.terms))

    def apply(self, vectors: Complexes) -> Complexes:
        """Return the sum times each column."""
        return self._act(vectors)

    def products(self) -> tuple[Product, ...]:
        """Return its terms."""
        return tuple(Product(1, (term,)) for term in self.terms)

    @cached_property
    def _act(self) -> Callable[[Complexes], Complexes]:
        return sum_matrix(self.space, self.products()).dot


def _along_the_chain(
    strings: list[tuple[str, tuple[int, ...], complex]], count: int
) -> list[tuple[float, str]]:
    """Return the summands, the widest first. Equal copies all along a chain or ring become one."""
    copies = defaultdict(list)
    for letters, sites, value in strings:
        if abs(value) > ZERO and sites:
            # A string that crosses the seam of a ring starts after its widest gap.
            start = sites[int(np.argmax(np.diff(sites, prepend=sites[-1] - count)))]
            steps = sorted(zip(((site - start) % count for site in sites), letters, strict=True))
            name = " ".join(f"{letter}_{site}" for letter, site in zip(letters, sites, strict=True))
            copies[tuple(steps)].append((value.real, name))
    summands = []
    for shape, found in sorted(copies.items(), key=lambda item: -len(item[0])):
        values = [value for value, _ in found]
        if len(found) > 2 and len(found) in (count, count - shape[-1][0]) and np.ptp(values) < ZERO:
            name = " ".join(f"{letter}_j" + f"+{step}" * bool(step) for step, letter in shape)
            found = [(values[0], f"Σ_j {name}")]
        summands += found
    return summands
