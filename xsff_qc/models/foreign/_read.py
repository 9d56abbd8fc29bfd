"""Other libraries' operators as sums of named on-site operators. None of them is imported."""

import itertools
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xsff_qc._base import InputError, parse_integer
from xsff_qc.models.foreign._fermions import TENSORS, Terms
from xsff_qc.models.foreign._strings import class_of, coefficient, is_pauli_sum, names_its_qubits
from xsff_qc.models.hilbert._space import Space
from xsff_qc.models.paulis._sum import LETTERS, PauliSum

PAULI_NAMES = {"X": "sigma_x", "Y": "sigma_y", "Z": "sigma_z"}

_OPSTR = re.compile(r"[Ixyzn+|-]+")
_OPENFERMION = ("FermionOperator", "BosonOperator", "MajoranaOperator", *TENSORS)


class Monomial(NamedTuple):
    """A coefficient times named operators, each with its site. The last acts first."""

    coefficient: complex
    factors: tuple[tuple[int, str], ...]


@dataclass(frozen=True)
class StaticList:
    """QuSpin's ``[[opstr, [[coupling, site, …], …]], …]``, and the ``pauli`` of its basis."""

    entries: Sequence[Any]
    pauli: int


def _rows(operator: object, length: int) -> list[Any]:
    """Return a list's rows if each has this length and starts with text; else none."""
    rows = list(operator) if isinstance(operator, list | tuple) else []
    fits = (
        isinstance(r, list | tuple) and len(r) == length and isinstance(r[0], str) for r in rows
    )
    return rows if all(fits) else []


def is_static_list(operator: object) -> bool:
    """Whether this is a QuSpin static list."""
    rows = _rows(operator, 2)
    return bool(rows) and all(
        _OPSTR.fullmatch(opstr) and isinstance(entries, Iterable) and not isinstance(entries, str)
        for opstr, entries in rows
    )


def is_sparse_list(operator: object) -> bool:
    """Whether this is ``[("XZ", [0, 3], 1.0), …]``, as Qiskit's ``from_sparse_list`` takes."""
    rows = _rows(operator, 3)
    return bool(rows) and all(
        re.fullmatch("[IXYZ]*", letters)
        and isinstance(sites, Iterable)
        and isinstance(number, numbers.Number)
        for letters, sites, number in rows
    )


def openfermion_kind(operator: object) -> str | None:
    """Return which of OpenFermion's operators on fermion or boson modes this is, if any."""
    held = getattr(operator, "n_body_tensors" if class_of(operator, TENSORS) else "terms", None)
    return class_of(operator, _OPENFERMION) if isinstance(held, Mapping) else None


def is_dense_operator(operator: object) -> bool:
    """Whether this is Qiskit's ``Operator``."""
    return all(hasattr(operator, name) for name in ("data", "input_dims", "reverse_qargs"))


def is_foreign(operator: object, *, lists: bool = True) -> bool:
    """Whether this is another library's operator."""
    return (
        isinstance(operator, StaticList)
        or is_pauli_sum(operator, lists=lists)
        or names_its_qubits(operator, lists=lists)
        or (lists and is_sparse_list(operator))
        or is_dense_operator(operator)
        or openfermion_kind(operator) is not None
    )


def sparse_monomials(rows: Iterable[tuple[str, Iterable[int], Any]]) -> list[Monomial]:
    """Return the strings of a sparse list, whose letters go with its sites from the left."""
    monomials = []
    for letters, given, value in rows:
        if len(sites := list(map(parse_integer, given))) != len(letters):
            raise InputError(f"{letters!r} needs {len(letters)} sites, not {sites}.")
        pairs = zip(sites, letters, strict=True)
        factors = tuple((site, PAULI_NAMES[letter]) for site, letter in pairs if letter != "I")
        monomials.append(Monomial(coefficient(value), factors))
    return monomials


def string_monomials(strings: PauliSum) -> list[Monomial]:
    """Return the strings of a Pauli sum. Qubit k is site k."""
    rows, sites = np.nonzero(strings.x | strings.z)
    named = [(j, PAULI_NAMES.get(letter, "I")) for j in range(strings.qubits) for letter in LETTERS]
    codes = len(LETTERS) * sites + strings.x[rows, sites] + 2 * strings.z[rows, sites]
    factors = tuple(map(named.__getitem__, codes.tolist()))
    ends = itertools.pairwise(np.searchsorted(rows, np.arange(len(strings) + 1)).tolist())
    values = strings.coefficients.tolist()
    return [Monomial(c, factors[first:last]) for c, (first, last) in zip(values, ends, strict=True)]


def _fermion_modes(space: Space) -> list[tuple[int, int, str]]:
    """Return each mode's site, its number on that site, and the suffix of its operators."""
    modes = []
    for site, (q, kind) in enumerate(zip(space.dimensions, space.site_statistics, strict=True)):
        count = (q - 1).bit_length() * (kind == "fermion")
        modes += [(site, k, str(k) if count > 1 else "") for k in range(count)]
    return modes


def _openfermion_factor(kind: str, action: Any, modes: list[tuple[int, int, str]]) -> Any:
    if kind == "BosonOperator":
        return action[0], "adag" if action[1] else "a"
    mode = action // 2 if kind == "MajoranaOperator" else action[0]
    if mode >= len(modes):
        raise InputError(
            f"It acts on the fermion mode {mode}, but the sites hold {len(modes)} modes. Check "
            'sites, dimension and statistics = "fermion".'
        )
    site, number, suffix = modes[mode]
    if kind == "MajoranaOperator":
        return site, f"gamma{2 * number + action % 2}"
    return site, ("cdag" if action[1] else "c") + suffix


def openfermion_monomials(kind: str, terms: Terms, space: Space) -> list[Monomial]:
    """Return an OpenFermion operator's terms. Its modes count along the fermion sites, ↑ first."""
    modes = _fermion_modes(space)
    return [
        Monomial(c, tuple(_openfermion_factor(kind, a, modes) for a in actions))
        for actions, c in terms.items()
    ]


def _letters(space: Space, site: int, suffix: str, pauli: int) -> dict[str, list[tuple[Any, str]]]:
    """Return each of QuSpin's letters on a site, as a sum of (coefficient, name)."""
    q, kind = space.dimensions[site], space.site_statistics[site]
    if bool(suffix) != (kind == "fermion" and q > 2):
        raise InputError('An opstr has a bar, as in "+-|", on spinful fermions (dimension 4) only.')
    if kind == "spin":
        axis, ladder = (2 if pauli else 1, 2 if pauli == 1 else 1) if q == 2 else (1, 1)
        table = {letter: [(axis, f"S{letter}")] for letter in "xyz"}
        return table | {"+": [(ladder, "Sp")], "-": [(ladder, "Sm")]}
    up, down, middle = ("adag", "a", (q - 1) / 2) if kind == "boson" else ("cdag", "c", 0.5)
    table = {"+": [(1, up + suffix)], "-": [(1, down + suffix)], "n": [(1, f"n{suffix}")]}
    return table | {"z": [(1, f"n{suffix}"), (-middle, "I")]}


def _static_row(opstr: str, row: Any, space: Space, pauli: int) -> list[Monomial]:
    first, bar, second = opstr.partition("|")
    letters = [(x, "_up" if bar else "") for x in first] + [(x, "_dn") for x in second]
    row = list(row) if isinstance(row, Iterable) else [row]
    if len(row) != 1 + len(letters):
        raise InputError(f"{opstr!r} needs a coupling and {len(letters)} sites, not {row}.")
    sums = []
    for (letter, suffix), site in zip(letters, map(parse_integer, row[1:]), strict=True):
        if not 0 <= site < len(space.dimensions):
            last = len(space.dimensions) - 1
            raise InputError(f"There is no site {site}: the sites run from 0 to {last}.")
        table = _letters(space, site, suffix, pauli) | {"I": [(1, "I")]}
        if letter not in table:
            kind = space.site_statistics[site]
            raise InputError(f"A {kind} site has no {letter!r}. It has {', '.join(table)}.")
        sums.append([(weight, (site, name)) for weight, name in table[letter]])
    return [
        Monomial(coefficient(row[0]) * math.prod(w for w, _ in parts), tuple(f for _, f in parts))
        for parts in itertools.product(*sums)
    ]


def static_monomials(static: StaticList, space: Space) -> list[Monomial]:
    """Return a QuSpin static list's terms, in the meaning that each site's own basis gives."""
    if static.pauli not in (1, 0, -1):
        raise InputError(f"pauli is 1, 0 or -1, as in QuSpin, not {static.pauli!r}.")
    return [
        monomial
        for opstr, rows in static.entries
        for row in rows
        for monomial in _static_row(opstr, row, space, static.pauli)
    ]
