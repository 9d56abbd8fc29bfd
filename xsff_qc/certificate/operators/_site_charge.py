"""A conserved sum of on-site operators, and its words."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from xsff_qc._base import Complexes, Reals
from xsff_qc.certificate.operators import _matrix_words as wording
from xsff_qc.certificate.operators._closed_forms import spelled
from xsff_qc.certificate.operators._operator import NO_SPACE, SymmetryOperator
from xsff_qc.certificate.search._site_map import stacked
from xsff_qc.certificate.terms._into_parts import on_site_sum
from xsff_qc.certificate.terms._site_basis import coordinates, dagger
from xsff_qc.models import (
    Product,
    Space,
    site_operators,
    sum_matrix,
)


@dataclass(frozen=True, eq=False)
class ConservedCharge(SymmetryOperator):
    """A conserved sum Σ_j q_j of Hermitian on-site operators, with q_j as ``matrices[j]``.

    Without a ``space``, the sites are spins and all their states are kept.
    """

    kind = "site-charge"
    matrices: tuple[Complexes, ...]
    name: str | None = None
    residual: float | None = None
    space: Space = field(default=NO_SPACE, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.space is NO_SPACE:
            object.__setattr__(self, "space", Space(tuple(map(len, self.matrices))))

    @property
    def description(self) -> str:
        """Such as ``Σ_j (-1)^j Z_j``."""
        unlike = ", not all alike" * (len(wording.alike_sites(self.space, self.matrices)) > 1)
        return self._words or f"the sum of {wording.UNNAMED} for each site{unlike}"

    def written_out(self) -> list[str]:
        """Return the sites' matrices, unless the description gives them."""
        return [] if self._words else wording.matrix_lines(self.matrices)

    @cached_property
    def norm_bound(self) -> float:
        """Σ_j ‖q_j‖."""
        return float(sum(np.linalg.norm(matrix, 2) for matrix in self.matrices))

    def products(self) -> tuple[Product, ...]:
        """Return the q_j."""
        return tuple(on_site_sum(self.matrices))

    def stacked(self) -> Complexes:
        """Return the q_j as one array, filled up with zeros."""
        return stacked(self.matrices, 0)

    def apply(self, vectors: Complexes) -> Complexes:
        """Return Σ_j q_j times each column."""
        return self._act(vectors)

    @cached_property
    def _act(self) -> Callable[[Complexes], Complexes]:
        return sum_matrix(self.space, self.products()).dot

    @cached_property
    def _words(self) -> str | None:
        return _charge_in_words(self.space, self.matrices)


@cache
def named_generators(q: int, statistics: str) -> dict[str, Complexes]:
    """Return the traceless parts of the Hermitian operators that have names."""
    named = site_operators(q, statistics)
    later: dict[str, Complexes] = {}
    order = ("X", "Y", "Z") if q == 2 and statistics == "spin" else ()
    found = {n: named[n] for n in (*order, "Sx", "Sy", "Sz", "n", "n_up", "n_dn") if n in named}
    if statistics == "boson" and q > 2:
        found["(-1)^n"] = np.diag((-1.0) ** np.arange(q)) + 0j
    if statistics == "spin":
        found |= {f"S{axis}^2": named[f"S{axis}"] @ named[f"S{axis}"] for axis in "zxy"}
    for a, b in itertools.combinations(range(q), 2) if q > 2 else ():
        jump = np.outer(np.eye(q)[a], np.eye(q)[b]) + 0j
        later[f"(|{a}⟩⟨{b}| + h.c.)"] = jump + dagger(jump)
        later[f"(-i|{a}⟩⟨{b}| + h.c.)"] = -1j * (jump - dagger(jump))
    for a in range(q):
        later[f"|{a}⟩⟨{a}|"] = np.diag(np.eye(q)[a]) + 0j
    if "cdag_up" in named:
        pair = named["cdag_up"] @ named["cdag_dn"]
        found["(cdag_up cdag_dn + h.c.)"] = pair + dagger(pair)
        found["(-i cdag_up cdag_dn + h.c.)"] = -1j * (pair - dagger(pair))
        found["n_up n_dn"] = named["n_up"] @ named["n_dn"]
    return {
        name: matrix - matrix.trace() / q * np.eye(q) for name, matrix in (found | later).items()
    }


def _generator_in_words(matrix: Complexes, statistics: str) -> tuple[str | None, float]:
    """Return a name, if one fits a line, and the matrix as a multiple of what that names."""
    for name, known in named_generators(len(matrix), statistics).items():
        if factor := wording.factor_between(matrix, known):
            return name, factor.real
    if len(matrix) == 2:
        vector = coordinates(matrix).real
        return wording.signed_sum(list(zip(vector, "XYZ", strict=True)), bracket=True), 1.0
    return wording.short_entries(matrix), 1.0


def _pattern(sites: list[int], weights: Reals, count: int) -> str | None:
    """Return the sum with a gap for the operator, if the weights follow a rule along the sites."""
    place, profile = np.arange(count), np.zeros(count)
    profile[sites] = weights
    rules: dict[str, np.ndarray] = {"Σ_j {}": place**0} if count > 1 else {}
    if count > 2:
        rules |= {"Σ_j (-1)^j {}": (-1) ** place, "Σ_j j {}": place, "Σ_j j² {}": place**2}
    if (
        count > 2
        and len(sites) == count
        and np.allclose(profile[2:] * profile[0], profile[1:-1] * profile[1])
    ):
        ratio = profile[1] / profile[0]
        text = f"Σ_j {{}} / {_base(1 / ratio)}^j" if 0 < ratio < 1 else f"Σ_j {_base(ratio)}^j {{}}"
        rules.setdefault(text, profile)
    fits = (
        text for text, rule in rules.items() if np.allclose(rule / rule[1] * profile[1], profile)
    )
    return next(fits, None)


def _base(value: float) -> str:
    text = spelled(value)
    return text if text.isdigit() else f"({text})"


def _charge_in_words(space: Space, matrices: Sequence[Complexes]) -> str | None:
    """Return the sum as a formula; None if that is too long for a line."""
    terms, count = list[tuple[float, str]](), len(matrices)
    kinds = wording.alike_sites(space, matrices)
    for sites, factors in kinds:
        name, scale = _generator_in_words(matrices[sites[0]], space.site_statistics[sites[0]])
        weights = np.real(factors)
        if name is None or ("." in name and len(kinds) > wording.MOST_KINDS):
            return None
        if pattern := _pattern(sites, weights, count):
            terms.append((scale, pattern.format(f"{name}_j")))
        elif (len(sites) > 2 or len(name) > 12) and np.allclose(weights, 1):
            terms.append((scale, f"(Σ {name} over {wording.sites_in_words(sites, count)})"))
        else:
            terms += [(scale * w, f"{name}_{site}") for site, w in zip(sites, weights, strict=True)]
    return wording.signed_sum([(value / terms[0][0], name) for value, name in terms])
