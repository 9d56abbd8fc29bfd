"""From a model whose products fall short to its simple operators, verified term by term."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Finding, Ints, stream
from xsff_qc.bootstrap import (
    FiniteSolution,
    Fusion,
    FusionSolution,
    category_names,
    quantum_dimensions,
)
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._completeness import Actions, unexplained_blocks
from xsff_qc.certificate.fusion._algebra import BlockAlgebra
from xsff_qc.certificate.fusion._copies import is_ring, term_copies
from xsff_qc.certificate.fusion._simple import SimpleOperators, simple_operators
from xsff_qc.certificate.fusion._solution import fusion_solution
from xsff_qc.certificate.group._naming import in_print
from xsff_qc.certificate.operators._matrix_product import (
    MatrixProduct,
    circuit_in_words,
    site_tensors,
)
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.exact import (
    LARGEST_SECTOR,
    Commutant,
    block_bases,
    find_blocks,
    has_one_term,
    independent_terms,
    within_reach,
)
from xsff_qc.models import Model, Operation, Space, pauli_terms
from xsff_qc.symmetry import Symmetry, resolve_symmetry

_TOO_MANY_STATES = "there are too many states. Try fewer sites"
_MOST_OPERATORS = 128
_MOST_WORK = 24 * 2**30
"""Operators times states cubed: each is once a dense matrix. About 20 seconds."""
_LARGEST_CHANGE = 100 * ROUNDING
"""The operators come from eigenvectors, so they are less exact than the products."""


@dataclass(frozen=True, eq=False)
class Splitting:
    """The simple operators of a commutant, or why there are none to report.

    Attributes:
        operators: Those that are no product operations.
        solution: None if N is no symmetry of the terms that were split.
        whole: Whether they span the model's own commutant, and not only that of its terms' copies.
    """

    fusion: Fusion | None = None
    operators: tuple[MatrixProduct, ...] = ()
    solution: FiniteSolution | FusionSolution | None = None
    whole: bool = False
    findings: tuple[Finding, ...] = ()


def split_commutant(
    model: Model,
    symmetry: Symmetry,
    found: ProductSymmetry,
    clock: Clock,
    largest: int = LARGEST_SECTOR,
) -> Splitting:
    """Split all that commutes with the terms, or failing that with each copy of a term.

    Args:
        largest: The work allowed for the copies' blocks, as the one sector that would take as long.
    """
    if found.charges:  # their exponentials are a continuum of products, so no basis stands out
        return Splitting()
    try:
        own = Splitting() if has_one_term(model) else _split(model, symmetry, found, model, clock)
        if own.fusion or not (own.findings or has_one_term(model)):
            return replace(own, whole=own.fusion is not None)
        copies = term_copies(model)
        if copies is None or _are_single_strings(copies):
            return own
        same = (copies.generators, copies.charges) == (model.generators, model.charges)
        known = symmetry if same else resolve_symmetry(copies)
        if not within_reach(known, largest):
            return own if own.findings else _refusal("split-skipped", _TOO_MANY_STATES)
        part = _split(copies, known, None, model, clock)
    except CutShortError as error:
        return Splitting(findings=(error.finding,))
    if not part.fusion:
        return own if own.findings else part
    text = "The simple operators are those that keep each copy of a term by itself."
    findings = (*own.findings, Finding("split-of-copies", text))
    return replace(part, solution=part.solution if same else None, findings=findings)


def _refusal(code: str, reason: str) -> Splitting:
    text = f"What commutes with the terms was not split into simple operators: {reason}."
    return Splitting(findings=(Finding(code, text),))


def _are_single_strings(model: Model) -> bool:
    """Return whether each term is one Pauli string, so that strings span the commutant."""
    sums = pauli_terms(model) if model.space.is_product else None
    return sums is not None and all((s.x | s.z).any(axis=1).sum() <= 1 for s in sums)


def _split(
    model: Model, symmetry: Symmetry, found: ProductSymmetry | None, judge: Model, clock: Clock
) -> Splitting:
    """Split one model's commutant. The operators must keep the terms of ``judge``."""
    if (commutant := find_blocks(model, symmetry)) is None:
        reason = "its blocks are blurred" if within_reach(symmetry) else _TOO_MANY_STATES
        return Splitting() if has_one_term(model) else _refusal("split-skipped", reason)
    if (rank := commutant.dimension) == 1:
        return Splitting()
    found = found or find_product_symmetry(model, clock=clock)
    if found.charges or unexplained_blocks(commutant, Actions(found.generators)) == []:
        return Splitting()
    if rank > _MOST_OPERATORS:
        return _refusal(
            "split-skipped", f"they would be {rank:,}, and {_MOST_OPERATORS} is the limit"
        )
    if rank * symmetry.dimension**3 > _MOST_WORK:
        return _refusal("split-skipped", _TOO_MANY_STATES)
    if (bases := block_bases(model, symmetry, commutant)) is None:
        return _refusal("split-skipped", "its blocks are blurred")
    algebra, trivial = BlockAlgebra(bases), symmetry.subgroup.trivial
    preference = np.argsort([-block.column[trivial] for block in commutant.blocks], kind="stable")
    simple = simple_operators(model.space, algebra, preference.tolist(), clock)
    if simple is None:
        reason = (
            "it has no basis with whole fusion rules at this size. A longer chain may have one, "
            "but not if there is a charge, a quantum group or fragmentation"
        )
        return _refusal("split-failed", reason)
    return _reported(judge, found, commutant, algebra, simple, clock)


def _reported(
    model: Model,
    found: ProductSymmetry,
    commutant: Commutant,
    algebra: BlockAlgebra,
    simple: SimpleOperators,
    clock: Clock,
) -> Splitting:
    """Name the rules, and write out and verify the operators that are no products."""
    space, terms, ring = model.space, independent_terms(model), is_ring(model)
    products = _products(space, found, algebra, simple)
    fusion = _named(simple, products)
    operators, descriptions = [], dict(products)
    for a in (a for a in range(len(simple.rules)) if a not in products):
        clock.check()
        matrix = algebra.dense(simple.elements[a])
        tensors = site_tensors(space, matrix)
        rank = max(tensor.shape[0] for tensor in tensors)
        bond = math.ceil(math.sqrt(rank)) if ring else rank
        descriptions[a] = circuit_in_words(space, matrix) or _by_its_rules(fusion, a, bond)
        sizes = fusion.labels[a], fusion.dimensions[a], bond
        operator = MatrixProduct(*sizes, tensors, words=descriptions[a], space=space)
        if (residual := _residual(operator, terms)) > max(_LARGEST_CHANGE, found.tolerance.change):
            return _refusal("split-failed", "rounding errors spoiled them")
        operators.append(replace(operator, residual=residual))
    fusion = replace(fusion, descriptions=tuple(descriptions[a] for a in sorted(descriptions)))
    return Splitting(fusion, tuple(operators), fusion_solution(fusion, simple, algebra, commutant))


def _products(
    space: Space, found: ProductSymmetry, algebra: BlockAlgebra, simple: SimpleOperators
) -> dict[int, str]:
    """Return the words for each simple operator that is a product operation."""
    inverse, generators = np.linalg.inv(simple.elements), {}
    for operator in (op for op in found.operators if not op.antiunitary):
        shares = abs(algebra.element(operator.apply) @ inverse)
        if np.count_nonzero(shares > math.sqrt(COARSE_ROUNDING)) == 1:
            generators[int(shares.argmax())] = operator.unitary_part()
    operations, reached = {0: Operation.identity(space)}, [0]
    for a in reached:  # grows as it goes
        for g, generator in generators.items():
            if (product := int(simple.rules[g, a].argmax())) not in operations:
                operations[product] = generator.compose(space, operations[a])
                reached.append(product)
    return {a: ProductOperation.from_generator(space, g).description for a, g in operations.items()}


def _named(simple: SimpleOperators, products: dict[int, str]) -> Fusion:
    dimensions = tuple(quantum_dimensions(simple.rules).tolist())
    letters = ["g" if a in products else "U" if d == 1 else "W" for a, d in enumerate(dimensions)]
    letters[0] = "1"
    labels = tuple(
        letter + str(letters[: a + 1].count(letter)) * (letters.count(letter) > 1)
        for a, letter in enumerate(letters)
    )
    name, *others = list(map(in_print, category_names(simple.rules))) or [""]
    projective = not len(simple.positive_blocks)
    return Fusion(name or None, dimensions, simple.rules, labels, (), tuple(others), projective)


def _by_its_rules(fusion: Fusion, a: int, bond: int) -> str:
    label, dual = fusion.labels[a], int(fusion.rules[a, :, 0].argmax())
    if fusion.dimensions[a] == 1:
        return f"a unitary {label} of order {_order(fusion.rules[a])} and bond dimension {bond}"
    square = f"{label}²" if dual == a else f"{label} {label}†"
    return f"the non-invertible {label}, with {square} = {fusion.product(a, dual)}"


def _order(permutation: Ints) -> int:
    power, order = permutation[0], 1
    while not power[0]:
        power, order = power @ permutation, order + 1
    return order


def _residual(operator: MatrixProduct, terms: Sequence[csr_array]) -> float:
    """Return the largest ‖(D h − h D) v‖ / (‖D‖ ‖h v‖) of any term h, for a few random states v."""
    states = stream(0, "residual").normal(size=(terms[0].shape[0], 4)) + 0j
    moved = [term @ states for term in terms]
    first, *images = np.hsplit(operator.apply(np.hstack([states, *moved])), len(terms) + 1)
    changes = (
        np.linalg.norm(image - term @ first) / (np.linalg.norm(before) or 1)
        for term, before, image in zip(terms, moved, images, strict=True)
    )
    return float(max(changes)) / operator.dimension
