"""The few-body charges that are new: not H, and not made of the operators found before."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array

from xsff_qc._base import (
    COARSE_ROUNDING,
    ROUNDING,
    Complexes,
    Finding,
    Reals,
    complex_normal,
    stream,
)
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate._reach import is_listed
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.clifford._find import fixed_charge_strings
from xsff_qc.certificate.few_body._equations import (
    operators_on,
    sparse_solutions,
    state_solutions,
    string_equations,
)
from xsff_qc.certificate.few_body._novelty import Orbits, Span, multiples, new_sums
from xsff_qc.certificate.operators._few_body_charge import FewBodyCharge
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.terms._site_basis import echelon
from xsff_qc.exact import has_one_term, independent_terms
from xsff_qc.models import (
    ONE,
    Factor,
    Model,
    PauliSum,
    Product,
    Space,
    Term,
    local_matrix,
    pauli_sum,
    pauli_terms,
    sites_alone,
    sum_matrix,
    total_charge,
)

_WIDEST = 3  # sites of one operator
_ANY_PAIR = 12  # sites; in a larger model, only neighbours pair up
_MOST_STRINGS, _MOST_PRODUCTS = 6000, 10**7  # unknowns, and those times the terms' strings
_MOST_MATRICES, _MOST_STATES = 800, 4096  # where the sites are no qubits
_LARGEST_ALGEBRA, _MOST_TO_THIN = 300, 30
_MAY_FOLLOW = Finding(
    "few-body-may-follow",
    "The other operators have too many products to go through, so a few-body charge that is "
    "listed may be a sum of those.",
)


def find_few_body_charges(
    model: Model, known: Sequence[SymmetryOperator], tolerance: Tolerance, clock: Clock
) -> tuple[tuple[FewBodyCharge, ...], tuple[Finding, ...]]:
    """Return the new conserved sums over two or three nearby sites, or any two of a small model.

    Each also commutes with the fixed charges, lest it lead out of the kept states.

    Args:
        known: The unitary operators and charges that were found before.
    """
    space, strings = model.space, pauli_terms(model)
    small = math.prod(space.dimensions) <= _MOST_STATES
    # Only the kept states show whether a sum does anything to them.
    on_states = small or (not space.is_product and is_listed(space))
    if not on_states and _has_local_rules(space):
        return (), (_skipped("few-body"),)
    most = _MOST_MATRICES * small
    if strings is not None:
        most = min(_MOST_STRINGS, _MOST_PRODUCTS // max(sum(map(len, strings)), 1))
    supports, findings = _supports(model, most)
    if all(len(sites) == 1 for sites in supports):
        return (), findings
    basis = list(operators_on(space, supports))
    widths = np.array([len(product.factors) for product in basis])
    energy = None
    if strings is None or (written := pauli_sum(space, basis)) is None:
        whole = replace(model, space=sites_alone(space, range(len(space.dimensions))))
        totals = (total_charge(whole.space, fixed.charge) for fixed in space.fixed_charges)
        kept = [*independent_terms(whole), *(csr_array(diags_array(q + 0j)) for q in totals)]
        solutions = state_solutions(whole.space, kept, basis, tolerance.change, clock)
    else:
        equations = string_equations([*strings, *fixed_charge_strings(space)], written)
        if (solved := sparse_solutions(equations, tolerance.change, clock)) is None:
            return (), (_skipped("few-body"),)
        solutions = solved
        if has_one_term(model) and solutions[:, widths > 1].any():
            energy = _as_row(max(strings, key=len), written)
    rows = np.reshape(_most_local(solutions, widths, tolerance), (-1, len(basis)))
    if not (wide := rows[:, widths > 1].any(axis=1)).any():
        return (), findings
    old = np.vstack([rows[~wide], rows[:0] if energy is None else energy]) @ solutions.T
    orbits, sums = Orbits(space, known, supports, solutions), rows @ solutions.T
    if on_states:
        choose = partial(new_sums, sums, orbits, old)
        charges, sure = _new_on_states(model, known, basis, rows, choose, tolerance)
        findings += (_MAY_FOLLOW,) * bool(charges and not sure)
    else:  # only H, and sums over single sites, are known here
        images = rows[:, (widths > 1) & rows.any(axis=0)]
        new = new_sums(sums, orbits, old, images, Span(images[:0], COARSE_ROUNDING))
        charges = [
            replace(_as_charge(model, basis, row), residual=float(np.linalg.norm(equations @ row)))
            for row in rows[list(new)]
        ]
    return tuple(q for q in charges if (q.residual or 0) < tolerance.change), findings


def _has_local_rules(space: Space) -> bool:
    """Return whether the rules of the space can make a few-body sum a mere number."""
    widths = (np.count_nonzero(list(map(np.ptp, f.charge.values))) for f in space.fixed_charges)
    return bool(space.constraints) or any(width <= _WIDEST for width in widths)


def _most_local(span: Reals, widths: np.ndarray, tolerance: Tolerance) -> list[Reals]:
    """Return a basis of unit rows with few and narrow operators, the simplest first."""

    def cleaned(row: Reals) -> Reals:
        return np.asarray(row * (abs(row) > ROUNDING * abs(row).max()) / np.linalg.norm(row))

    def intricacy(row: Reals) -> tuple[int, int]:
        return int(widths[row != 0].max()), int(np.count_nonzero(row))

    # With the widest operators first, the last rows of the echelon form are the narrowest.
    rows = [cleaned(row[::-1]) for row in echelon(span[:, ::-1], tolerance)[0]]
    changed = len(rows) <= _MOST_TO_THIN
    while changed:  # cancel as much of one row as another can
        changed = False
        for a, b in itertools.permutations(range(len(rows)), 2):
            if (shared := (rows[a] != 0) & (rows[b] != 0)).any():
                ratios = rows[a][shared] / rows[b][shared]
                _, places, counts = np.unique(
                    ratios.round(6), return_index=True, return_counts=True
                )
                thinner = cleaned(rows[a] - ratios[places[counts.argmax()]] * rows[b])
                if intricacy(thinner) < intricacy(rows[a]):
                    rows[a], changed = thinner, True
    return sorted(rows, key=intricacy)


def _skipped(which: str) -> Finding:
    return Finding("few-body-skipped", f"The model is too large for a search for {which} charges.")


def _supports(model: Model, most: int) -> tuple[list[tuple[int, ...]], tuple[Finding, ...]]:
    """Return the sets of sites to try, the smallest first, with at most so many operators.

    A set holds half of the sites at most, since every function of H is few-body beyond that.
    """
    count, sizes = len(model.space.dimensions), [q * q - 1 for q in model.space.dimensions]
    supports: list[tuple[int, ...]] = [(site,) for site in range(count)]
    bonds = set[tuple[int, int]]()
    for product in (product for term in model.terms for product in term.products):
        # The sites of a wider product are neighbours if they follow each other.
        bonds.update(itertools.pairwise(sorted(product.sites)))
        if count >= 4 and len(bonds) * min(sizes) ** 2 > most:
            return supports, (_skipped("few-body"),)
    around = defaultdict(set)
    for first, second in bonds:
        around[first].add(second)
        around[second].add(first)
    paths = {
        tuple(sorted((centre, *ends)))
        for centre, others in around.items()
        for ends in itertools.combinations(others, 2)
    }
    pairs = {pair for path in paths for pair in itertools.combinations(path, 2)}
    if count <= _ANY_PAIR:
        pairs = set(itertools.combinations(range(count), 2))
    stages = (("few-body", 2, bonds), ("longer-range", 2, pairs - bonds), ("three-site", 3, paths))
    for which, width, more in stages:
        larger = [*supports, *sorted(more)] if count >= 2 * width else supports
        if sum(math.prod(sizes[site] for site in sites) for sites in larger) > most:
            return supports, (_skipped(which),)
        supports = larger
    return supports, ()


def _products(basis: Sequence[Product], row: Reals) -> list[Product]:
    present = np.flatnonzero(row).tolist()
    return [Product(row[k] * basis[k].coefficient, basis[k].factors) for k in present]


def _as_charge(model: Model, basis: Sequence[Product], row: Reals) -> FewBodyCharge:
    by_sites = defaultdict(list)
    for product in _products(basis, row):
        by_sites[tuple(factor.sites[0] for factor in product.factors)].append(product)
    terms = (
        Factor(sites, local_matrix(model.space, Term("", tuple(products), ONE)).toarray())
        for sites, products in by_sites.items()
    )
    return FewBodyCharge(tuple(terms), space=model.space)


def _as_row(hamiltonian: PauliSum, basis: PauliSum) -> Reals | None:
    """Return H in a basis, less the strings that are symmetries; None if it is too wide."""
    rest = hamiltonian[hamiltonian.anticommutes(hamiltonian).sum(axis=1) > 0]
    values = {(letters, sites): value for letters, sites, value in rest.letters()}
    row = np.real([values.pop(key[:2], 0) * key[2].conjugate() for key in basis.letters()])
    return None if values or not row.any() else np.asarray(row / np.linalg.norm(row))


def _new_on_states(
    model: Model,
    known: Sequence[SymmetryOperator],
    basis: Sequence[Product],
    rows: Reals,
    choose: Callable[..., Iterator[int]],
    tolerance: Tolerance,
) -> tuple[list[FewBodyCharge], bool]:
    """Keep the sums outside all that the known operators make of 1, H and the sums before.

    An operator is told by what it does to a few generic states. Also return whether all the
    products of the known operators were gone through.
    """
    matrices = independent_terms(model)
    size = matrices[0].shape[0]
    draws = complex_normal(stream(0, "generic states"), size, 1 + 1000 // size)
    states = draws / np.linalg.norm(draws)
    smallest = max(COARSE_ROUNDING, tolerance.operation)
    unitary = [operator for operator in known if not operator.antiunitary]

    def with_multiples(image: Complexes, most: int = _LARGEST_ALGEBRA // 10) -> Complexes:
        return multiples(image.reshape(states.shape), unitary, smallest, most)

    span = Span(with_multiples(states, _LARGEST_ALGEBRA), smallest)
    whole = len(span.rows) < _LARGEST_ALGEBRA
    if len(matrices) == 1 and (image := matrices[0] @ states).any():
        span.add(with_multiples(image))
    images = np.array([sum_matrix(model.space, _products(basis, row)) @ states for row in rows])
    charges = []
    for index in choose(images.reshape(len(rows), -1), span, with_multiples):
        charge = _as_charge(model, basis, rows[index])
        changes = (
            np.linalg.norm(h @ images[index] - charge.apply(h @ states))
            / (np.linalg.norm(h.data) or 1)
            for h in matrices
        )
        charges.append(replace(charge, residual=float(max(changes) * size**0.5)))
    return charges, whole
