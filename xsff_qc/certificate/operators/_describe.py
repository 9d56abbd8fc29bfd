"""Charges and operations in words, as a physicist would write them."""

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from xsff_qc._base import Complexes
from xsff_qc.certificate.operators._closed_forms import as_fraction, spelled, times_pi
from xsff_qc.certificate.operators._products import (
    ConservedCharge,
    ProductOperation,
    ProductSymmetry,
    hidden_generators,
)
from xsff_qc.certificate.terms._site_basis import dagger
from xsff_qc.models import Model, Space, site_operators

_ZERO = 1e-8
_LONGEST_ENTRY, _MOST_KINDS = 90, 4
"""Past so many characters in a matrix, or so many matrices, a line only says that they exist."""

UNNAMED = "a matrix"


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


@cache
def _generators(q: int, statistics: str) -> dict[str, Complexes]:
    """Return the traceless parts of the Hermitian operators that have names."""
    named = site_operators(q, statistics)
    later: dict[str, Complexes] = {}
    order = ("X", "Y", "Z") if q == 2 and statistics == "spin" else ()
    found = {n: named[n] for n in (*order, "Sx", "Sy", "Sz", "n", "n_up", "n_dn") if n in named}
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


def _multiple(matrix: Complexes, of: np.ndarray) -> complex | None:
    """Return the factor between two matrices, if there is one."""
    if matrix.shape != of.shape or abs(of).max() < _ZERO:
        return None
    factor = np.vdot(of, matrix) / np.vdot(of, of)
    return complex(factor) if abs(matrix - factor * of).max() < _ZERO else None


def matrix_in_words(matrix: Complexes) -> str:
    """Return a matrix's entries, in closed form where they have one."""
    if abs(matrix - np.diag(matrix.diagonal())).max() < _ZERO:
        return f"diag({', '.join(map(spelled, matrix.diagonal()))})"
    return "[" + ", ".join(f"[{', '.join(map(spelled, row))}]" for row in matrix) + "]"


def cycles(images: Sequence[int]) -> str:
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
    first = vector[abs(vector) > _ZERO][0]
    if np.count_nonzero(abs(vector) > _ZERO) == 1:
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
    if abs(np.tensordot(rotation.T, spins, 1) - turned).max() > _ZERO:
        return None
    vector = Rotation.from_matrix(rotation).as_rotvec()
    values, vectors = np.linalg.eigh(np.tensordot(vector, spins, 1))
    if _multiple(matrix, vectors * np.exp(-1j * values) @ dagger(vectors)) is None:
        return None
    angle = np.linalg.norm(vector) * np.sign(vector[abs(vector) > _ZERO][0]) / np.pi
    if (multiple := as_fraction(angle if abs(angle + 1) > _ZERO else 1.0)) is None:
        return None
    return f"the spin rotation by {times_pi(multiple)} about {_axis(vector)}"


def _unitary_in_words(matrix: Complexes, statistics: str) -> str:
    for name, known in _unitaries(len(matrix), statistics).items():
        if _multiple(matrix, known) is not None:
            return name
    images = abs(matrix).argmax(axis=0)
    if _multiple(matrix, np.eye(len(matrix))[:, images] + 0j) is not None:
        return f"the permutation {cycles(images.tolist())} of the digits"
    return _rotation(matrix, statistics) or _short(matrix)


def _short(matrix: Complexes) -> str:
    entries = matrix_in_words(matrix)
    return entries if len(entries) <= _LONGEST_ENTRY else UNNAMED


def _order(matrices: Sequence[Complexes]) -> str:
    """Return the words for the least power at which each matrix is a phase, if it is small."""
    turns = [np.angle((v := np.linalg.eigvals(matrix)) / v[0]) / (2 * np.pi) for matrix in matrices]
    fractions = [as_fraction(turn) for turn in np.unique(np.hstack(turns).round(11))]
    if any(fraction is None for fraction in fractions):
        return ""
    return f" of order {math.lcm(*(f.denominator for f in fractions if f))}"


def _kinds(space: Space, matrices: Sequence[Complexes]) -> list[tuple[list[int], list[complex]]]:
    """Return the sets of sites whose matrices are multiples of one, with the factors."""
    found: list[tuple[list[int], list[complex]]] = []
    for site, matrix in enumerate(matrices):
        for sites, factors in found:
            alike = space.site_statistics[site] == space.site_statistics[sites[0]]
            if alike and (factor := _multiple(matrix, matrices[sites[0]])):
                sites.append(site)
                factors.append(factor)
                break
        else:
            found += [([site], [1])] * bool(abs(matrix).max() > _ZERO)
    return found


def _where(sites: list[int], count: int) -> str:
    if len(sites) == count:
        return "every site"
    if count > 3 and sites in (list(range(0, count, 2)), list(range(1, count, 2))):
        return f"the {'odd' if sites[0] else 'even'} sites"
    return f"site{'s' * (len(sites) > 1)} {', '.join(map(str, sites))}"


def _on_site_in_words(space: Space, matrices: Sequence[Complexes]) -> str:
    named = [
        (_unitary_in_words(matrices[sites[0]], space.site_statistics[sites[0]]), sites)
        for sites, _ in _kinds(space, matrices)
    ]
    named = [(name, sites) for name, sites in named if name != "I"]
    places = [_where(sites, len(matrices)) for _, sites in named]
    if {name for name, _ in named} <= set("XYZ") and any(p.startswith("site") for p in places):
        letters = sorted((site, name) for name, sites in named for site in sites)
        return " ".join(f"{name}{site}" for site, name in letters)
    if len(named) > 1 and (
        any(name == UNNAMED for name, _ in named)
        or sum("." in n for n, _ in named) > 1
        or sum(len(name) > 12 for name, _ in named) > _MOST_KINDS
    ):
        acting = sorted(site for _, sites in named for site in sites)
        return f"{UNNAMED}{_order(matrices)} on {_where(acting, len(matrices))}, not all alike"
    return ", ".join(f"{name} on {place}" for (name, _), place in zip(named, places, strict=True))


def _move_in_words(permutation: Sequence[int]) -> str:
    count, sites = len(permutation), np.arange(len(permutation))
    if not (written := cycles(permutation)):
        return ""
    if count > 2 and ((sites + permutation[0]) % count == permutation).all():
        return f"the translation j → j + {permutation[0]}"
    if count > 2 and ((permutation[0] - sites) % count == permutation).all():
        return f"the reflection j → {permutation[0] or ''}{' - ' if permutation[0] else '-'}j"
    return f"the permutation {written} of the sites"


def _generator_in_words(matrix: Complexes, statistics: str) -> tuple[str, float]:
    """Return a name, and the matrix as a multiple of what that names."""
    for name, known in _generators(len(matrix), statistics).items():
        if factor := _multiple(matrix, known):
            return name, factor.real
    if len(matrix) == 2:
        vector = np.array([np.vdot(g, matrix).real / 2 for g in _generators(2, "spin").values()])[
            :3
        ]
        return _signed_sum(list(zip(vector, "XYZ", strict=True)), bracket=True), 1.0
    return _short(matrix), 1.0


def _signed_sum(terms: Sequence[tuple[float, str]], *, bracket: bool = False) -> str:
    words = [
        ("- " if value < 0 else "+ ")
        + (f"{spelled(abs(value))} " * bool(abs(abs(value) - 1) > _ZERO))
        + name
        for value, name in terms
        if abs(value) > _ZERO
    ]
    text = " ".join(words).removeprefix("+ ")
    text = "-" + text[2:] if text.startswith("- ") else text
    return f"({text})" if bracket and len(words) > 1 else text


def _charge_in_words(space: Space, matrices: Sequence[Complexes]) -> str:
    terms, count = list[tuple[float, str]](), len(matrices)
    kinds = _kinds(space, matrices)
    for sites, factors in kinds:
        name, scale = _generator_in_words(matrices[sites[0]], space.site_statistics[sites[0]])
        weights = np.real(factors)
        if len(kinds) > 1 and (name == UNNAMED or ("." in name and len(kinds) > _MOST_KINDS)):
            return f"the sum of {UNNAMED} for each site, not all alike"
        if len(sites) == count > 1 and np.allclose(weights, 1):
            terms.append((scale, f"Σ_j {name}_j"))
        elif len(sites) == count > 2 and np.allclose(weights, (-1) ** np.arange(count)):
            terms.append((scale, f"Σ_j (-1)^j {name}_j"))
        elif (len(sites) > 2 or len(name) > 12) and np.allclose(weights, 1):
            terms.append((scale, f"(Σ {name} over {_where(sites, count)})"))
        else:
            terms += [(scale * w, f"{name}_{site}") for site, w in zip(sites, weights, strict=True)]
    text = _signed_sum([(value / terms[0][0], name) for value, name in terms])
    return f"the sum of {UNNAMED} for each site" if UNNAMED in text else text


def describe(space: Space, generator: ConservedCharge | ProductOperation) -> str:
    """Return one line for a charge or an operation, up to its overall factor.

    It holds `UNNAMED` where the matrices are too long for a line.
    """
    if isinstance(generator, ConservedCharge):
        return _charge_in_words(space, generator.matrices)
    steps = [
        "complex conjugation" * generator.antiunitary,
        _on_site_in_words(space, generator.matrices),
        _move_in_words(generator.permutation),
    ]
    return ", then ".join(filter(None, steps)) or "the identity"


def hidden_in_words(model: Model, found: ProductSymmetry) -> list[str]:
    """Return a line for each charge and unitary operation that N lacks."""
    charges, operations = hidden_generators(found)
    return [
        *(
            f"the charge {describe(model.space, charge)}".replace(
                "charge the", "charge that is the"
            )
            for charge in charges
        ),
        *(describe(model.space, operation) for operation in operations),
    ]
