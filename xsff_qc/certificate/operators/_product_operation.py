"""A unitary on each site and a move of the sites, perhaps after conjugation; and its words."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from xsff_qc._base import Complexes
from xsff_qc.certificate.operators import _matrix_words as wording
from xsff_qc.certificate.operators._closed_forms import as_fraction, spelled, times_pi
from xsff_qc.certificate.operators._matrix_words import ZERO
from xsff_qc.certificate.operators._operator import NO_SPACE, SymmetryOperator
from xsff_qc.certificate.search._site_map import SiteMap, regraded, stacked
from xsff_qc.certificate.terms._site_basis import dagger, exp_i
from xsff_qc.models import Operation, Space, fold_strings, parities, site_operators, unfold_strings


@dataclass(frozen=True, eq=False)
class ProductOperation(SymmetryOperator):
    """Complex conjugation if anti-unitary, then a unitary on each site, then a move of the sites.

    Without a ``space``, the sites are spins and all their states are kept.

    Attributes:
        matrices: As in a protocol's generator, so a matrix that is odd in fermion parity carries
            its Jordan-Wigner string.
        permutation: The state of site j goes to site ``permutation[j]``.
    """

    kind = "product"
    matrices: tuple[Complexes, ...]
    permutation: tuple[int, ...]
    antiunitary: bool = False
    residual: float = 0.0
    name: str | None = None
    space: Space = field(default=NO_SPACE, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.space is NO_SPACE:
            object.__setattr__(self, "space", Space(tuple(map(len, self.matrices))))

    @classmethod
    def from_generator(cls, space: Space, generator: Operation) -> "ProductOperation":
        """Return a generator of N. Raise `InputError` if it mixes a site's fermion parities."""
        local, permutation = generator.factored()
        return cls(unfold_strings(space, local), permutation, name=generator.name, space=space)

    def site_map(self) -> SiteMap:
        """Return what it does to the sites' operators."""
        matrices: Sequence[Complexes] = self.matrices
        if self.space.has_fermions:
            matrices = regraded([parities(self.space, j) for j in range(len(matrices))], matrices)
        return SiteMap(stacked(matrices), np.array(self.permutation), self.antiunitary)

    @property
    def description(self) -> str:
        """Such as ``X on every site, then the translation j → j + 1``."""
        conjugation = "complex conjugation" * self.antiunitary
        steps = conjugation, self._words[0], _move_in_words(self.permutation)
        return ", then ".join(filter(None, steps)) or "the identity"

    def written_out(self) -> list[str]:
        """Return the sites' matrices, unless the description gives them."""
        return [] if self._words[1] else wording.matrix_lines(self.matrices)

    def unitary_part(self) -> Operation:
        """Return all but the conjugation, in the form of a generator of N."""
        local = fold_strings(self.space, self.matrices)
        return Operation(self.name or "g", local, self.permutation)

    def apply(self, vectors: Complexes) -> Complexes:
        """Return U v for each column v, or U v* if the operation is anti-unitary."""
        columns = vectors.reshape(len(vectors), -1)
        return self._act(columns.conj() if self.antiunitary else columns).reshape(vectors.shape)

    @cached_property
    def _act(self) -> Callable[[Complexes], Complexes]:
        return self.unitary_part().action(self.space)

    @cached_property
    def _words(self) -> tuple[str, bool]:
        return _on_site_in_words(self.space, self.matrices)


@cache
def _unitaries(q: int, statistics: str) -> dict[str, Complexes]:
    named = site_operators(q, statistics)
    found: dict[str, Complexes] = {
        name: named[name]
        for name in ("I", "X", "Y", "Z", "Xdag", "Zdag", "parity")
        if name in named
    }
    if statistics == "spin" and q > 2:
        for a, b in itertools.product(range(q), repeat=2):
            word = " ".join(f"{n}^{k}" if k > 1 else n for n, k in (("X", a), ("Z", b)) if k)
            power = np.linalg.matrix_power
            found.setdefault(word or "I", power(named["X"], a) @ power(named["Z"], b))
    if statistics == "spin":
        fourier = np.exp(2j * np.pi * np.outer(range(q), range(q)) / q)
        found["the Hadamard matrix" if q == 2 else "the Fourier matrix"] = fourier
        found["the inverse Fourier matrix"] = fourier.conj()
    if "c" in named:
        found["(c + cdag)"] = named["c"] + named["cdag"]
        found["i(cdag - c)"] = named["cdag"] - named["c"]
    return found


def _cycles(images: Sequence[int]) -> str:
    """Return a permutation in cycle notation."""
    seen, found = set(), []
    for start in range(len(images)):
        cycle = []
        while start not in seen:
            seen.add(start)
            cycle.append(start)
            start = images[start]
        if len(cycle) > 1:
            found.append(f"({' '.join(map(str, cycle))})")
    return "".join(found)


def _axis(vector: np.ndarray) -> str:
    first = vector[abs(vector) > ZERO][0]
    if np.count_nonzero(abs(vector) > ZERO) == 1:
        return "xyz"[int(abs(vector).argmax())]
    return f"({', '.join(spelled(x / first) for x in vector)})"


def _rotation(matrix: Complexes, statistics: str) -> str | None:
    """Return the spin rotation that a unitary is, if its angle is a simple one."""
    named = site_operators(len(matrix), statistics)
    if "Sx" not in named:
        return None
    spins = np.array([named[f"S{axis}"] for axis in "xyz"])
    turned = matrix @ spins @ dagger(matrix)
    rotation = np.einsum("aij,bji->ab", spins, turned).real / np.vdot(spins[2], spins[2]).real
    if abs(np.tensordot(rotation.T, spins, 1) - turned).max() > ZERO:
        return None
    vector = Rotation.from_matrix(rotation).as_rotvec()
    if wording.factor_between(matrix, exp_i(-np.tensordot(vector, spins, 1))) is None:
        return None
    angle = np.linalg.norm(vector) * np.sign(vector[abs(vector) > ZERO][0]) / np.pi
    if (multiple := as_fraction(angle if abs(angle + 1) > ZERO else 1.0)) is None:
        return None
    return f"the spin rotation by {times_pi(multiple)} about {_axis(vector)}"


def _unitary_in_words(matrix: Complexes, statistics: str) -> str | None:
    for name, known in _unitaries(len(matrix), statistics).items():
        if wording.factor_between(matrix, known) is not None:
            return name
    images = abs(matrix).argmax(axis=0)
    if wording.factor_between(matrix, np.eye(len(matrix))[:, images] + 0j) is not None:
        return f"the permutation {_cycles(images.tolist())} of the digits"
    return _rotation(matrix, statistics) or wording.short_entries(matrix)


def _order(matrices: Sequence[Complexes]) -> str:
    """Return the words for the least power at which each matrix is a phase, if it is small."""
    turns = [np.angle((v := np.linalg.eigvals(matrix)) / v[0]) / (2 * np.pi) for matrix in matrices]
    fractions = [as_fraction(turn) for turn in np.unique(np.hstack(turns).round(11))]
    if any(fraction is None for fraction in fractions):
        return ""
    return f" of order {math.lcm(*(f.denominator for f in fractions if f))}"


def _on_site_in_words(space: Space, matrices: Sequence[Complexes]) -> tuple[str, bool]:
    """Return the words, and whether they give every matrix."""
    found = [
        (_unitary_in_words(matrices[sites[0]], space.site_statistics[sites[0]]), sites)
        for sites, _ in wording.alike_sites(space, matrices)
    ]
    whole = all(name for name, _ in found)
    named = [(name or wording.UNNAMED, sites) for name, sites in found if name != "I"]
    places = [wording.sites_in_words(sites, len(matrices)) for _, sites in named]
    if {name for name, _ in named} <= set("XYZ") and any(p.startswith("site") for p in places):
        letters = sorted((site, name) for name, sites in named for site in sites)
        return " ".join(f"{name}{site}" for site, name in letters), True
    if len(named) > 1 and (
        not whole
        or sum("." in n for n, _ in named) > 1
        or sum(len(name) > 12 for name, _ in named) > wording.MOST_KINDS
    ):
        acting = sorted(site for _, sites in named for site in sites)
        place = wording.sites_in_words(acting, len(matrices))
        return f"{wording.UNNAMED}{_order(matrices)} on {place}, not all alike", False
    words = (f"{name} on {place}" for (name, _), place in zip(named, places, strict=True))
    return ", ".join(words), whole


def _move_in_words(permutation: Sequence[int]) -> str:
    count, sites = len(permutation), np.arange(len(permutation))
    if not (written := _cycles(permutation)):
        return ""
    if count > 2 and ((sites + permutation[0]) % count == permutation).all():
        return f"the translation j → j + {permutation[0]}"
    if count > 2 and ((permutation[0] - sites) % count == permutation).all():
        return f"the reflection j → {permutation[0] or ''}{' - ' if permutation[0] else '-'}j"
    return f"the permutation {written} of the sites"
