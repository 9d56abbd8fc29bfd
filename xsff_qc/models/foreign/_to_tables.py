"""Other libraries' operators as the entries of a protocol, which can then be stored."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from xsff_qc._base import InputError, fold, located, validate
from xsff_qc.models._model import Model
from xsff_qc.models.foreign._read import (
    PAULI_NAMES,
    Monomial,
    StaticList,
    is_dense_operator,
    is_foreign,
    is_pauli_sum,
    is_sparse_list,
    openfermion_kind,
    openfermion_monomials,
    pauli_monomials,
    sparse_monomials,
    static_monomials,
)
from xsff_qc.models.hilbert._operators import site_operators
from xsff_qc.models.hilbert._space import MAX_SITES, Space
from xsff_qc.models.lattices._lattice import windows
from xsff_qc.models.tables._build import build_model
from xsff_qc.models.tables._rounding import Rounding, sizes_of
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


def _support(monomials: Sequence[Monomial]) -> list[int]:
    return sorted({site for monomial in monomials for site, _ in monomial.factors}) or [0]


def _products(monomials: Sequence[Monomial], support: Sequence[int]) -> list[list[Any]]:
    slot = {site: k for k, site in enumerate(support)}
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
    return _products(whole, range(width))


def _pauli_entry(entry: Mapping[str, Any], operator: Any, bare: Model) -> dict[str, Any]:
    """Place a Pauli sum, on only the sites where it is not the identity if it names them."""
    monomials, width = pauli_monomials(operator)
    keys, space, support = (bare.recipe or {})["model"], bare.space, _support(monomials)
    sites = len(space.dimensions)
    table = validate(TermTable, {**entry, "products": _products(monomials, support)})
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
    on = [[at[k] for k in support] for at in placements]
    for site in {site for at in on for site in at if site < sites}:
        if (space.dimensions[site], space.site_statistics[site]) != (2, "spin"):
            raise InputError("Pauli operators need spin sites of dimension 2. Give a matrix.")
    return {**entry, "products": _products(monomials, support), "on": on, "offsets": None}


def _listed_as_stored(operator: object, keys: Mapping[str, Any], space: Space) -> bool:
    """Stored runs list the copies of a ``SparsePauliOp``, and resume only from the same tables."""
    on_a_chain = keys.get("lattice", "chain") == "chain"
    return hasattr(operator, "paulis") and on_a_chain and isinstance(space.statistics, str)


def _site_order_matrix(operator: Any, space: Space) -> tuple[np.ndarray, int]:
    """Return an ``Operator`` with its subsystem 0 leftmost, and how many sites it covers."""
    matrix, dimensions = np.asarray(operator.data), list(operator.input_dims())
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The Operator is not square: it has the shape {matrix.shape}.")
    if len(kinds := set(space.dimensions)) == 1:
        count = round(math.log(len(matrix), q := kinds.pop()))
        dimensions = [q] * count if q**count == len(matrix) else dimensions
    count = len(dimensions)
    axes = [*reversed(range(count)), *reversed(range(count, 2 * count))]
    return matrix.reshape(dimensions[::-1] * 2).transpose(axes).reshape(matrix.shape), count


def term_entry(entry: Mapping[str, Any], bare: Model, own: Sequence[str]) -> dict[str, Any]:
    """Return a term's keys with its foreign operator as products. ``bare`` has the sites."""
    operator, space = entry["products"], bare.space
    placed = entry.get("on") is not None or entry.get("offsets") is not None
    if is_labelled(operator, own):
        rows = validate(TermTable, {"products": operator}).products
        operator = [(label, coefficient) for coefficient, label in rows]
    if is_pauli_sum(operator):
        return _pauli_entry(entry, operator, bare)
    if is_dense_operator(operator):
        matrix, count = _site_order_matrix(operator, space)
        once = {"on": [range(count)]} if count == len(space.dimensions) and not placed else {}
        return {**entry, "products": [[1, matrix]], **once}
    if isinstance(operator, StaticList):
        monomials = static_monomials(operator, space)
    elif is_sparse_list(operator):
        monomials = sparse_monomials(operator)
    else:
        monomials = openfermion_monomials(operator, space)
    if shadowed := {name for m in monomials for _, name in m.factors}.intersection(own):
        raise InputError(f"It needs the predefined {min(shadowed)!r}. Rename your own operator.")
    support = _support(monomials)
    if placed:
        return {**entry, "products": _padded(monomials, support[-1] + 1)}
    return {**entry, "products": _products(monomials, support), "on": [support]}


def _as_pauli_sum(operator: Any, own: Sequence[str], bare: Callable[[], Model]) -> Any:
    """Return the strings of a generator or a charge with their width, or None if it has none."""
    if _is_label(operator, own):
        operator = [(operator, 1)]
    if is_pauli_sum(operator):
        return pauli_monomials(operator)
    if openfermion_kind(operator) == "QubitOperator":
        return openfermion_monomials(operator, bare().space), len(bare().space.dimensions)
    if is_foreign(operator) and not is_dense_operator(operator):
        raise InputError('Give it as on-site operators, such as "n", or as Pauli operators.')
    return None


def _matrix(monomials: Sequence[Monomial]) -> Any:
    named = site_operators(2)
    parts = (c * named[factors[0][1] if factors else "I"] for c, factors in monomials)
    return sum(parts, 0 * named["I"])


def _converted(
    convert: Callable[[list[Monomial], int], dict[str, Any]],
) -> Callable[[Any, Callable[[], Model], Sequence[str], str], Any]:
    """Make a reader of entries from what turns strings on all the sites into keys."""

    def read(entry: Any, bare: Callable[[], Model], own: Sequence[str], place: str) -> Any:
        table = dict(entry) if isinstance(entry, Mapping) else {"operator": entry}
        if is_dense_operator(table.get("operator")):
            return table | {"operator": table["operator"].data}
        with located(place):
            if (found := _as_pauli_sum(table.get("operator"), own, bare)) is None:
                return entry
            monomials, width = found
            if width == 1:
                return table | {"operator": _matrix(monomials)}
            sites, period = len(bare().space.dimensions), bare().period
            sites = width if period and width == period.width else sites
            if width != sites or _support(monomials)[-1] >= sites:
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


def is_hamiltonian(source: object) -> bool:
    """Whether this is another library's operator, which says by itself what its sites are."""
    kinds = ("QubitOperator", "FermionOperator", "MajoranaOperator")
    return is_pauli_sum(source) or openfermion_kind(source) in kinds


def hamiltonian_model(operator: Any) -> Model:
    """Return a whole Hamiltonian as a model with constant couplings, and with no symmetry known.

    All that acts on one set of sites is one term. A circuit then keeps every on-site symmetry,
    which it would lose string by string.
    """
    kind = openfermion_kind(operator)
    statistics: Any = "spin" if kind in (None, "QubitOperator") else "fermion"
    if kind is None:
        monomials, sites = pauli_monomials(operator)
    else:
        monomials = openfermion_monomials(operator, Space((2,) * MAX_SITES, statistics))
        sites = _support(monomials)[-1] + 1
    coefficients = np.array([m.coefficient for m in monomials], complex)
    rounding = Rounding(as_written=set(sizes_of(coefficients).tolist()))
    exact = rounding.restore(coefficients, "coefficients")
    groups: dict[tuple[int, ...], list[Monomial]] = {}
    for coefficient, (_, factors) in zip(exact.tolist(), monomials, strict=True):
        if coefficient:
            monomial = Monomial(coefficient, factors)
            groups.setdefault(tuple(_support([monomial])), []).append(monomial)
    if not groups:
        raise InputError("The Hamiltonian is zero. Give one with at least one term.")
    terms = [
        {"name": f"{len(at)}-site", "products": _products(group, at), "on": [at]}
        for at, group in groups.items()
    ]
    table = {"sites": sites, "dimension": 2, "statistics": statistics, "terms": terms}
    table |= {"verbatim": True, "notes": rounding.notes, "rounding": rounding.error}
    return build_model(table, {})[0]
