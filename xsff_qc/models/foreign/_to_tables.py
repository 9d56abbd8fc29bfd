"""Other libraries' operators as the entries of a protocol, which can then be stored."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from xsff_qc._base import Complexes, InputError, fold, located, validate
from xsff_qc.models._model import Model
from xsff_qc.models.foreign._fermions import fermion_terms, hermitian_terms
from xsff_qc.models.foreign._read import (
    PAULI_NAMES,
    Monomial,
    StaticList,
    is_dense_operator,
    is_foreign,
    is_sparse_list,
    openfermion_kind,
    openfermion_monomials,
    sparse_monomials,
    static_monomials,
    string_monomials,
)
from xsff_qc.models.foreign._strings import (
    hermitian_strings,
    is_pauli_sum,
    names_its_qubits,
    pauli_strings,
)
from xsff_qc.models.hilbert._operators import site_operators
from xsff_qc.models.hilbert._space import Space
from xsff_qc.models.lattices._lattice import windows
from xsff_qc.models.tables._schema import TermTable


def _is_label(name: object, own: Sequence[str]) -> bool:
    """Whether a name is a Pauli label of several qubits, and not one of the user's operators."""
    is_label = isinstance(name, str) and re.fullmatch("[IXYZ]{2,}", name)
    return bool(is_label) and fold(name) not in map(fold, own)


def is_labelled(products: Any, own: Sequence[str]) -> bool:
    """Whether each product is a coefficient and a Pauli label."""
    rows = products if isinstance(products, list | tuple) else ()
    return bool(rows) and all(
        isinstance(row, list | tuple) and len(row) == 2 and _is_label(row[1], own) for row in rows
    )


def support(monomials: Sequence[Monomial]) -> list[int]:
    """Return the sites that any of the products names. A constant stands on site 0."""
    return sorted({site for monomial in monomials for site, _ in monomial.factors}) or [0]


def product_rows(monomials: Sequence[Monomial], used: Sequence[int]) -> list[list[Any]]:
    """Return the products as a term's table lists them, for a copy on the sites ``used``."""
    slot = {site: k for k, site in enumerate(used)}
    return [
        [coefficient, *([f"{name}@{slot[site]}" for site, name in factors] or ["I"])]
        for coefficient, factors in monomials or [Monomial(0, ())]
    ]


def _padded(monomials: Sequence[Monomial], width: int) -> list[list[Any]]:
    """Return products that each span the whole width."""
    last = ((width - 1, "I"),)
    whole = [
        m if any(site == width - 1 for site, _ in m.factors) else Monomial(m[0], m.factors + last)
        for m in monomials
    ]
    return product_rows(whole, range(width))


def _pauli_entry(
    entry: Mapping[str, Any], operator: Any, monomials: list[Monomial], width: int, bare: Model
) -> dict[str, Any]:
    """Place a Pauli sum, on only the sites where it is not the identity if it names them."""
    keys, space, used = (bare.recipe or {})["model"], bare.space, support(monomials)
    sites = len(space.dimensions)
    table = validate(TermTable, {**entry, "products": product_rows(monomials, used)})
    if table.on is not None and table.offsets is not None:
        raise InputError("Give on or offsets, not both.")
    if table.on is None and table.offsets is None and width == sites:
        placements = [tuple(range(sites))]
    elif isinstance(table.on, list):
        placements = table.on
    elif table.on is None and _listed_as_stored(operator, keys, space):
        periodic = keys.get("periodic") is True
        placements = windows(sites, table.offsets or range(width), periodic=periodic)
    else:
        return {**entry, "products": _padded(monomials, width)}
    if not placements or any(len(at) != width for at in placements):
        raise InputError(f"Its {width} qubits do not fit the sites given. Check sites and on.")
    on = [[at[k] for k in used] for at in placements]
    for site in {site for at in on for site in at if site < sites}:
        if (space.dimensions[site], space.site_statistics[site]) != (2, "spin"):
            raise InputError("Pauli operators need spin sites of dimension 2. Give a matrix.")
    return {**entry, "products": product_rows(monomials, used), "on": on, "offsets": None}


def _listed_as_stored(operator: object, keys: Mapping[str, Any], space: Space) -> bool:
    """Stored runs list the copies of a ``SparsePauliOp``, and resume only from the same tables."""
    on_a_chain = keys.get("lattice", "chain") == "chain"
    return hasattr(operator, "paulis") and on_a_chain and isinstance(space.statistics, str)


def site_order_matrix(matrix: Complexes, dimensions: Sequence[int]) -> Complexes:
    """Return a matrix in Qiskit's order with its subsystem 0 leftmost instead."""
    count = len(dimensions)
    axes = [*reversed(range(count)), *reversed(range(count, 2 * count))]
    return matrix.reshape([*dimensions[::-1]] * 2).transpose(axes).reshape(matrix.shape)


def _operator_keys(operator: Any, space: Space, *, placed: bool) -> dict[str, Any]:
    """Return the keys of a term that is Qiskit's ``Operator``."""
    matrix, dimensions = np.asarray(operator.data), list(operator.input_dims())
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The Operator is not square: it has the shape {matrix.shape}.")
    if len(kinds := set(space.dimensions)) == 1:
        count = round(math.log(len(matrix), q := kinds.pop()))
        dimensions = [q] * count if q**count == len(matrix) else dimensions
    once = len(dimensions) == len(space.dimensions) and not placed
    keys = {"products": [[1, site_order_matrix(matrix, dimensions)]]}
    return keys | ({"on": [range(len(dimensions))]} if once else {})


@dataclass(frozen=True)
class Host:
    """The model that other libraries' operators go into.

    Attributes:
        bare: Returns its sites alone, on which it depends where an operator goes.
        own: The names of the user's operators.
        site: The site of each node, if the lattice has labels.
        notes: What was dropped from the operators so far.
    """

    bare: Callable[[], Model]
    own: Sequence[str]
    site: Mapping[Any, int]
    notes: list[str] = field(default_factory=list)


def _monomials(operator: Any, host: Host, *, hermitian: bool) -> tuple[list[Monomial], int]:
    """Return an operator's products, and its width if it is a Pauli sum."""
    space, notes = host.bare().space, list[str]()
    if isinstance(operator, StaticList):
        return static_monomials(operator, space), 0
    if is_sparse_list(operator):
        return sparse_monomials(operator), 0
    if kind := openfermion_kind(operator):
        terms = fermion_terms(operator)
        if hermitian and kind != "BosonOperator":
            terms, notes = hermitian_terms(terms, majoranas=kind == "MajoranaOperator")
        host.notes.extend(notes)
        return openfermion_monomials(kind, terms, space), 0
    strings = pauli_strings(operator, host.site)
    if hermitian:
        strings, notes = hermitian_strings(strings)
    host.notes.extend(notes)
    return string_monomials(strings), strings.qubits


def term_entry(entry: Mapping[str, Any], host: Host, *, is_constraint: bool) -> dict[str, Any]:
    """Return a term's keys with its foreign operator as products."""
    operator, bare = entry["products"], host.bare()
    placed = entry.get("on") is not None or entry.get("offsets") is not None
    if is_dense_operator(operator):
        return {**entry, **_operator_keys(operator, bare.space, placed=placed)}
    if is_labelled(operator, host.own):
        rows = validate(TermTable, {"products": operator}).products
        operator = [(label, coefficient) for coefficient, label in rows]
    # Copies that share a coupling need be Hermitian only in their sum.
    completed = is_constraint or entry.get("hermitian_conjugate") or entry.get("shared")
    monomials, width = _monomials(operator, host, hermitian=not completed)
    if is_pauli_sum(operator):
        return _pauli_entry(entry, operator, monomials, width, bare)
    if shadowed := {name for m in monomials for _, name in m.factors}.intersection(host.own):
        raise InputError(f"It needs the predefined {min(shadowed)!r}. Rename your own operator.")
    used = support(monomials)
    if placed:
        return {**entry, "products": _padded(monomials, used[-1] + 1)}
    return {**entry, "products": product_rows(monomials, used), "on": [used]}


def _as_pauli_sum(operator: Any, host: Host) -> Any:
    """Return the strings of a generator or a charge with their width, or None if it has none."""
    if _is_label(operator, host.own):
        operator = [(operator, 1)]
    if is_pauli_sum(operator) or names_its_qubits(operator):
        strings = pauli_strings(operator, host.site)
        width = strings.qubits if is_pauli_sum(operator) else len(host.bare().space.dimensions)
        return string_monomials(strings), width
    if is_foreign(operator) and not is_dense_operator(operator):
        raise InputError('Give it as on-site operators, such as "n", or as Pauli operators.')
    return None


def _matrix(monomials: Sequence[Monomial]) -> Any:
    named = site_operators(2)
    parts = (c * named[factors[0][1] if factors else "I"] for c, factors in monomials)
    return sum(parts, 0 * named["I"])


def _converted(
    convert: Callable[[list[Monomial], int], dict[str, Any]],
) -> Callable[[Any, Host, str], Any]:
    """Make a reader of entries from what turns strings on all the sites into keys."""

    def read(entry: Any, host: Host, place: str) -> Any:
        table = (
            dict(entry)
            if isinstance(entry, Mapping) and not is_foreign(entry)
            else {"operator": entry}
        )
        if is_dense_operator(table.get("operator")):
            return table | {"operator": table["operator"].data}
        with located(place):
            if (found := _as_pauli_sum(table.get("operator"), host)) is None:
                return entry
            monomials, width = found
            if width == 1:
                return table | {"operator": _matrix(monomials)}
            sites, period = len(host.bare().space.dimensions), host.bare().period
            sites = width if period and width == period.width else sites
            if width != sites or support(monomials)[-1] >= sites:
                raise InputError(f"It must be on one qubit, or on all {sites}. Pad it with I.")
            del table["operator"]
            return convert(monomials, sites) | table

    return read


def _string_keys(monomials: list[Monomial], sites: int) -> dict[str, Any]:
    if len(monomials) != 1 or not math.isclose(abs(monomials[0].coefficient), 1):
        raise InputError(
            "A generator is one Pauli string, with a coefficient of size 1. List a conserved sum "
            "under charges."
        )
    ((phase, factors),) = monomials
    operators: list[Any] = [dict(factors).get(site, "I") for site in range(sites)]
    letters = {name: letter for letter, name in PAULI_NAMES.items()}
    label = "".join(letters.get(name, "I") for name in reversed(operators))
    if phase != 1:
        operators[0] = phase * site_operators(2)[operators[0]]
    return {"name": label, "operators": operators}


def _sum_keys(monomials: list[Monomial], sites: int) -> dict[str, Any]:
    if any(len(monomial.factors) > 1 for monomial in monomials):
        raise InputError(
            "A charge is a sum of Pauli operators on one site each. List a string of several "
            "under generators."
        )
    shares: list[list[Monomial]] = [[] for _ in range(sites)]
    for monomial in monomials:
        if monomial.factors:
            shares[monomial.factors[0][0]].append(monomial)
        else:
            for share in shares:
                share.append(Monomial(monomial.coefficient / sites, ()))
    return {"operators": [_matrix(share) for share in shares]}


generator_entry = _converted(_string_keys)
charge_entry = _converted(_sum_keys)
