"""A whole Hamiltonian as a model, in a time that is linear in its size."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from xsff_qc._base import MAX_MATRIX, Complexes, InputError, located, parse_flag
from xsff_qc.models._model import Model
from xsff_qc.models._term import ONE, Factor, Product, Term
from xsff_qc.models.foreign._fermions import (
    fermion_terms,
    has_charge_of_pairs,
    hermitian_terms,
    tensor_modes,
)
from xsff_qc.models.foreign._matrix import (
    hermitian_matrix,
    is_matrix,
    matrix_monomials,
    site_dimensions,
    sparse_matrix,
)
from xsff_qc.models.foreign._read import (
    Monomial,
    is_dense_operator,
    is_sparse_list,
    openfermion_kind,
    openfermion_monomials,
    string_monomials,
)
from xsff_qc.models.foreign._strings import (
    MAX_STRINGS,
    hermitian_strings,
    is_pauli_sum,
    names_its_qubits,
    own_wires,
    pauli_strings,
    row_strings,
)
from xsff_qc.models.foreign._to_tables import product_rows, site_order_matrix, support
from xsff_qc.models.hilbert._operators import site_operators
from xsff_qc.models.hilbert._space import MAX_SITES, Space, Statistics
from xsff_qc.models.lattices._graphs import numbering
from xsff_qc.models.paulis._expand import pauli_terms
from xsff_qc.models.paulis._sum import PauliSum
from xsff_qc.models.tables._couplings import moderate
from xsff_qc.models.tables._rounding import Rounding, sizes_of
from xsff_qc.models.tables._terms import odd_parity_note
from xsff_qc.models.tables._values import parse_dimension

_FEW_PRODUCTS = 2000
"""A small matrix that needs more is not local, and is quicker to use as it is."""

_SPINLESS = (
    "Each fermion mode is read as a site of its own, which hides a charge that mixes the modes 2j "
    "and 2j + 1, such as the spin. To make these the ↑ and ↓ of site j, use "
    "define_model(h, spinful=True)."
)


@dataclass(frozen=True)
class _Sum:
    """A Hamiltonian on its sites.

    Attributes:
        numbers: Those that the user gave, which may look rounded.
        operators: Those that the monomials name, beside the predefined ones.
    """

    space: Space
    monomials: list[Monomial]
    numbers: Complexes
    notes: list[str]
    operators: Mapping[str, Complexes] = field(default_factory=dict)


def size_family(sites: int) -> str:
    """Return the name of a whole Hamiltonian's terms on so many sites."""
    return f"{sites}-site"


def is_hamiltonian(source: object) -> bool:
    """Whether this is a whole Hamiltonian: a Pauli sum, an OpenFermion operator or a matrix."""
    tests = (is_pauli_sum, names_its_qubits, is_sparse_list, openfermion_kind, is_matrix)
    return isinstance(source, PauliSum) or any(test(source) for test in tests)


def hamiltonian_model(operator: Any, dimension: Any = None, spinful: Any = False) -> Model:
    """Return a whole Hamiltonian as a model with constant couplings, and with no symmetry known.

    All that acts on one set of sites is one term. A circuit then keeps every on-site symmetry,
    which it would lose string by string.

    Args:
        dimension: Of every site, or of those of a unit cell.
        spinful: The fermion modes 2j and 2j + 1 are the ↑ and ↓ of site j.
    """
    if not is_hamiltonian(operator):
        raise InputError(
            "Expected a Pauli sum, an OpenFermion operator or a matrix as the Hamiltonian, not "
            f"{reprlib.repr(operator)}."
        )
    with located("dimension"):
        cell = [] if dimension is None else np.ravel(parse_dimension(dimension)).tolist()
    with located("spinful"):
        spinful = parse_flag(spinful)
    kind = openfermion_kind(operator)
    if spinful and (kind in (None, "BosonOperator") or cell not in ([], [4])):
        raise InputError("spinful goes with OpenFermion's fermion operators, and dimension 4.")
    with located("The Hamiltonian"):
        if kind:
            return _mode_model(operator, kind, [4] if spinful else cell)
        if is_matrix(operator):
            return _model(_matrix_sum(operator, cell))
        if set(cell) - {2}:
            raise InputError("A Pauli sum is on qubits. Leave out the dimension, or give a matrix.")
        return _model(_pauli_sum(operator))


def _pauli_sum(operator: Any) -> _Sum:
    notes = []
    if isinstance(operator, PauliSum):
        strings = operator
    elif is_sparse_list(operator):
        strings = row_strings([(letters, list(at), c) for letters, at, c in operator])
    else:
        sites = numbering(own_wires(operator) or ())
        strings = pauli_strings(operator, sites)
        if list(sites) != list(range(len(sites))):
            notes.append(f"The wires {reprlib.repr(list(sites))} are the sites 0, 1, … in turn.")
    strings, dropped = hermitian_strings(strings)
    space = Space((2,) * strings.qubits)
    return _Sum(space, string_monomials(strings), strings.coefficients, notes + dropped)


def _mode_model(operator: Any, kind: str, cell: list[int]) -> Model:
    terms, notes = fermion_terms(operator), list[str]()
    numbers = moderate(np.array(list(terms.values()), dtype=np.complex128))
    majoranas, statistics = kind == "MajoranaOperator", _statistics(kind, cell)
    if statistics == "fermion":
        terms, notes = hermitian_terms(terms, majoranas=majoranas)
    (q,) = cell or [2]
    per_site = q.bit_length() - 1 if statistics == "fermion" else 1
    last = max((a // 2 if majoranas else a[0] for actions in terms for a in actions), default=0)
    sites = max(last, tensor_modes(operator) - 1) // per_site + 1
    if sites > MAX_SITES:
        raise InputError(f"It has {sites:,} sites; the limit is {MAX_SITES:,}.")
    space = Space((q,) * sites, statistics)
    whole = _Sum(space, openfermion_monomials(kind, terms, space), numbers, notes)
    if statistics == "fermion" and not majoranas and not cell:
        strings = pauli_terms(_model(whole))
        notes += [_SPINLESS] if strings and has_charge_of_pairs(strings[0]) else []
    return _model(whole)


def _statistics(kind: str, cell: list[int]) -> Statistics:
    if kind == "BosonOperator":
        if len(cell) != 1:
            raise InputError("Give the one dimension of its sites: define_model(h, dimension=4).")
        return "boson"
    if len(cell) > 1 or any(q & (q - 1) for q in cell):
        raise InputError("Its sites have one dimension: 2, or 4 for two modes, 8 for three, ….")
    return "fermion"


def _matrix_sum(source: Any, cell: list[int]) -> _Sum:
    given = sparse_matrix(source)
    rows, reverse = given.shape[0], is_dense_operator(source)
    if reverse and not cell and len(source.input_dims()) > 1:
        cell = list(source.input_dims())
    space = Space(tuple(site_dimensions(rows, cell or [2])))
    matrix, notes = hermitian_matrix(given)
    sites, kinds = len(space.dimensions), ", ".join(map(str, dict.fromkeys(space.dimensions)))
    if not reverse:
        notes.append(
            f"The matrix is read on {sites} sites of dimension {kinds}, with site 0 leftmost in "
            "the Kronecker product. For Qiskit's order, which is the reverse, give an Operator."
        )
    most = _FEW_PRODUCTS if rows <= MAX_MATRIX else MAX_STRINGS
    if found := matrix_monomials(matrix, space.dimensions, reverse=reverse, most=most):
        return _Sum(space, found[0], given.data, notes, found[1])
    if rows > MAX_MATRIX:
        raise InputError(
            f"The matrix is far from local: it is a sum of over {MAX_STRINGS:,} products, which "
            f"is the limit past {MAX_MATRIX} rows. Check the dimension and the basis of its sites."
        )
    dense = site_order_matrix(matrix.toarray(), space.dimensions) if reverse else matrix.toarray()
    return _Sum(space, [], given.data, notes, {"H": dense})


def _model(whole: _Sum) -> Model:
    """Build the terms directly, and beside them the tables that would build the same."""
    space, terms, entries = whole.space, [], []

    @cache
    def factor(named: tuple[int, str]) -> Factor:
        site, name = named
        known = site_operators(space.dimensions[site], space.site_statistics[site])
        return Factor((site,), whole.operators[name] if name in whole.operators else known[name])

    groups = _by_sites(whole.monomials)
    for at, group in groups.items():
        products = (Product(c, tuple(map(factor, named or [(0, "I")]))) for c, named in group)
        terms.append(Term(size_family(len(at)), tuple(products), ONE))
        entries.append({"name": terms[-1].family, "products": product_rows(group, at), "on": [at]})
    if "H" in whole.operators:
        at = tuple(range(len(space.dimensions)))
        terms = [Term("H", (Product(1 + 0j, (Factor(at, whole.operators["H"]),)),), ONE)]
        entries = [{"name": "H", "products": [[1, "H"]], "on": [at]}]
    if not terms:
        raise InputError("It is zero. Give one with at least one term.")

    doubts = Rounding(as_written=set(sizes_of(whole.numbers).tolist()))
    doubts.restore(whole.numbers, "coefficients")
    notes = [*doubts.notes, *whole.notes]
    odd = (t for t in terms if space.has_fermions and any(len(m[1]) % 2 for m in groups[t.sites]))
    warnings = dict.fromkeys(odd_parity_note(term.family) for term in odd)
    model = Model(space, tuple(terms), notes=(*notes, *warnings), rounding=doubts.error)
    alike = len(set(space.dimensions)) == 1
    table = {"sites": len(space.dimensions), "verbatim": True, "notes": notes}
    table |= {"rounding": model.rounding, "terms": entries}
    table["dimension"] = space.dimensions[0] if alike else list(space.dimensions)
    table["statistics"] = space.statistics
    beside = {"operators": dict(whole.operators)} if whole.operators else {}
    object.__setattr__(model, "recipe", {"model": table, **beside})
    return model


def _by_sites(monomials: Sequence[Monomial]) -> dict[tuple[int, ...], list[Monomial]]:
    groups: dict[tuple[int, ...], list[Monomial]] = {}
    for monomial in monomials:
        if monomial.coefficient:
            groups.setdefault(tuple(support([monomial])), []).append(monomial)
    return groups
