"""Checks each solution in integer arithmetic. It shares no code with the search."""

from collections import Counter
from math import gcd

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._solution import FiniteSolution
from xsff_qc.symmetry import Subgroup

_NORMS = {"a": 1, "b": 4, "c": 2}


def violations(solution: FiniteSolution, constraints: Constraints) -> list[str]:
    """The name of each law, and each kind of answer, that the solution breaks."""
    answers = _answer_laws(solution.branching * solution.kramers, constraints)
    unmet = [law for law, holds in answers.items() if not holds]
    return broken_laws(solution, constraints.subgroup) + unmet


def broken_laws(solution: FiniteSolution, subgroup: Subgroup) -> list[str]:
    """The name of each law of representation theory that the solution breaks."""
    branching, d = solution.branching, np.array(solution.dimensions)
    # ⟨χ_α, χ_α⟩ is μ_α for a corepresentation, whose characters live on the unitary half.
    norms = np.array([_NORMS[kind] for kind in solution.wigner_types or "a" * len(d)])
    unitary_order = solution.order // (2 if solution.kind == "corepresentation" else 1)
    index, remainder = divmod(unitary_order, subgroup.order)
    laws = {
        "non-negative branching": (branching >= 0).all(),
        "dimensions": np.array_equal(subgroup.dimensions @ branching, d),
        "order": (d * d * (4 // norms)).sum() == 4 * unitary_order and remainder == 0,
        "Frobenius reciprocity": np.array_equal(
            branching @ (d * (4 // norms)), 4 * index * subgroup.dimensions
        ),
        "divisibility": not (solution.order % d).any(),
    }
    if solution.kind == "projective":
        laws["no unit"] = gcd(*solution.dimensions) > 1
    if solution.fusion is not None:
        laws |= _ring_laws(solution.fusion, branching, norms, subgroup)
        if solution.kind == "linear" and solution.class_sizes is not None:
            laws["class sizes"] = _has_class_sizes(solution.fusion, solution.class_sizes)
    return [law for law, holds in laws.items() if not holds]


def _answer_laws(repeats: Ints, constraints: Constraints) -> dict[str, bool]:
    cross = ~np.eye(len(repeats), dtype=bool)

    def agrees(answers: Ints, facts: np.ndarray | np.bool_) -> bool:
        return not (answers == np.where(facts, Reply.NO, Reply.YES)).any()

    columns = set(map(tuple, repeats.T.tolist()))
    return {
        "overlaps": agrees(constraints.overlap * cross, repeats @ repeats.T > 0),
        "equivalences": agrees(
            constraints.equivalent * cross, (repeats[:, None] == repeats).all(axis=2)
        ),
        "multiplicities": agrees(constraints.multiplicity, (repeats > 1).any(axis=1)),
        "observed columns": all(
            column.accidental or tuple(column.multiplicities) in columns
            for column in constraints.columns
        ),
    }


def _ring_laws(fusion: Ints, branching: Ints, norms: Ints, subgroup: Subgroup) -> dict[str, bool]:
    identity = np.eye(len(fusion), dtype=np.int64)
    dual = fusion[:, :, 0].argmax(axis=1)
    weighted = fusion * norms
    products = branching.T @ np.tensordot(branching.T, subgroup.fusion, axes=1)
    return {
        "non-negative fusion": bool((fusion >= 0).all()),
        "unit": np.array_equal(fusion[0], identity)
        and branching[subgroup.trivial, 0] == branching[:, 0].sum() == 1,
        "commutativity": np.array_equal(fusion, fusion.transpose(1, 0, 2)),
        "associativity": all(
            np.array_equal(np.tensordot(matrix, fusion, axes=1), fusion @ matrix)
            for matrix in fusion
        ),
        "rigidity": np.array_equal(fusion[:, :, 0], identity[dual] * norms)
        and np.array_equal(weighted[dual].transpose(0, 2, 1), weighted)
        and np.array_equal(branching[:, dual], branching[subgroup.conjugates]),
        "monoidality": np.array_equal(fusion @ branching.T, products),
    }


def _has_class_sizes(fusion: Ints, sizes: tuple[int, ...]) -> bool:
    """Σ_α N_α N_αᵀ has the eigenvalues |G|/|c|. Traces of its first powers pin them down."""
    order = sum(sizes)
    if any(order % size for size in sizes):
        return False
    casimir = (fusion @ fusion.transpose(0, 2, 1)).sum(axis=0).astype(object)
    spectrum = Counter(order // size for size in sizes)
    power = identity = annihilated = np.eye(len(fusion), dtype=np.int64).astype(object)
    for exponent, eigenvalue in enumerate(spectrum):
        if np.trace(power) != sum(count * z**exponent for z, count in spectrum.items()):
            return False
        power, annihilated = power @ casimir, annihilated @ (casimir - eigenvalue * identity)
    return not annihilated.any()
