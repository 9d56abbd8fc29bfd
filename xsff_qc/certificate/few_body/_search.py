"""The few-body charges that are new: not H, and not made of the operators found before."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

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
    if strings is None or (written := pauli_sum(space, basis)) is None:
        whole = replace(model, space=sites_alone(space, range(len(space.dimensions))))
        totals = (total_charge(whole.space, fixed.charge) for fixed in space.fixed_charges)
        kept = [*independent_terms(whole), *(csr_array(diags_array(q + 0j)) for q in totals)]
        span = state_solutions(whole.space, kept, basis, tolerance.change, clock)
    else:
        equations = string_equations([*strings, *fixed_charge_strings(space)], written)
        if (solved := sparse_solutions(equations, tolerance.change, clock)) is None:
            return (), (_skipped("few-body"),)
        if np.count_nonzero(solved) == len(solved):  # single strings, which are product operations
            return (), findings
        span = solved
    rows = _most_local(span, widths, tolerance)
    if strings is None or written is None or on_states:
        charges, sure = _new_on_states(model, known, basis, rows, tolerance)
        findings += (_MAY_FOLLOW,) * bool(charges and not sure)
    else:
        charges = [
            replace(_as_charge(model, basis, row), residual=float(np.linalg.norm(equations @ row)))
            for row in _new_as_strings(
                strings[0] if has_one_term(model) else None, written, widths, rows
            )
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
    touched = {tuple(sorted(product.sites)) for term in model.terms for product in term.products}
    # The sites of a wider product are neighbours if they follow each other.
    bonds = {bond for sites in touched for bond in itertools.pairwise(sites)}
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
    supports: list[tuple[int, ...]] = [(site,) for site in range(count)]
    stages = (("few-body", 4, bonds), ("longer-range", 4, pairs - bonds), ("three-site", 6, paths))
    for which, fewest_sites, more in stages:
        larger = [*supports, *sorted(more)] if count >= fewest_sites else supports
        if sum(math.prod(sizes[site] for site in sites) for sites in larger) > most:
            return supports, (_skipped(which),)
        supports = larger
    return supports, ()


def _as_charge(model: Model, basis: Sequence[Product], row: Reals) -> FewBodyCharge:
    by_sites = defaultdict(list)
    for k in np.flatnonzero(row).tolist():
        sites = tuple(factor.sites[0] for factor in basis[k].factors)
        by_sites[sites].append(Product(row[k] * basis[k].coefficient, basis[k].factors))
    terms = (
        Factor(sites, local_matrix(model.space, Term("", tuple(products), ONE)).toarray())
        for sites, products in by_sites.items()
    )
    return FewBodyCharge(tuple(terms), space=model.space)


class _Span:
    """An orthonormal basis that grows."""

    def __init__(self, size: int, smallest: float) -> None:
        self._room, self._smallest = np.zeros((0, size), dtype=np.complex128), smallest
        self.rows = self._room

    def add(self, vector: np.ndarray, scale: float) -> bool:
        """Add a vector, and return whether it was new, relative to this scale."""
        rest = vector.ravel()
        for _ in range(2):  # The second pass removes the rounding errors of the first.
            rest = rest - (self.rows @ rest.conj()).conj() @ self.rows
            if np.linalg.norm(rest) <= self._smallest * scale:
                return False
        if (count := len(self.rows)) == len(self._room):
            self._room = np.pad(self._room, ((0, count + 1), (0, 0)))
        self._room[count] = rest / np.linalg.norm(rest)
        self.rows = self._room[: count + 1]
        return True


def _new_on_states(
    model: Model,
    known: Sequence[SymmetryOperator],
    basis: Sequence[Product],
    rows: Sequence[Reals],
    tolerance: Tolerance,
) -> tuple[list[FewBodyCharge], bool]:
    """Keep the sums outside all that the known operators make of 1, H and the sums before.

    An operator is told by what it does to a few generic states. Also return whether all the
    products of the known operators were gone through.
    """
    if not rows:
        return [], True
    matrices = independent_terms(model)
    size = matrices[0].shape[0]
    draws = complex_normal(stream(0, "generic states"), size, 1 + 1000 // size)
    states = draws / np.linalg.norm(draws)
    span = _Span(states.size, max(COARSE_ROUNDING, tolerance.operation))
    generators = [operator for operator in known if not operator.antiunitary]
    # Words in the charges come first, as a word that moves all the sites is seldom few-body.
    stages = [op for op in generators if op.kind == "site-charge"], generators

    def add_with_multiples(image: Complexes, scale: float) -> bool:
        start = len(span.rows)
        if not span.add(image, scale):
            return False
        for stage in stages:
            done = start
            while done < len(span.rows) < start + _LARGEST_ALGEBRA // (1 + 9 * bool(start)):
                for op in stage:
                    span.add(op.apply(span.rows[done].reshape(states.shape)), op.norm_bound)
                done += 1
        return True

    add_with_multiples(states, 1)
    whole = len(span.rows) < _LARGEST_ALGEBRA
    if len(matrices) == 1:
        image = matrices[0] @ states
        add_with_multiples(image, float(np.linalg.norm(image)))
    charges = []
    for row in rows:
        charge = _as_charge(model, basis, row)
        wide = any(len(term.sites) > 1 for term in charge.terms)
        if wide and add_with_multiples(image := charge.apply(states), 1):
            changes = (
                np.linalg.norm(h @ image - charge.apply(h @ states)) / (np.linalg.norm(h.data) or 1)
                for h in matrices
            )
            charges.append(replace(charge, residual=float(max(changes) * size**0.5)))
    return charges, whole


def _new_as_strings(
    hamiltonian: PauliSum | None, basis: PauliSum, widths: np.ndarray, rows: Sequence[Reals]
) -> list[Reals]:
    """Keep the sums that are not H, and not single strings or sums over single sites."""
    span = _Span(int((widths > 1).sum()), COARSE_ROUNDING)
    if hamiltonian is not None:
        values = {(letters, sites): value for letters, sites, value in hamiltonian.letters()}
        entries = np.array([values.pop(key[:2], 0) * key[2].conjugate() for key in basis.letters()])
        if not any(sites for _, sites in values):
            span.add(entries[widths > 1], float(np.linalg.norm(entries)))
    return [
        row
        for row in rows
        if span.add(row[widths > 1], float(np.linalg.norm(row))) and np.count_nonzero(row) > 1
    ]
