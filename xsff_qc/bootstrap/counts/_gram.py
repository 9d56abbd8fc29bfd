"""The Gram matrices M = B Bᵀ that the orthogonality of G's characters allows.

The classes of N fall into blocks j, one for each class of G that meets N. The columns of B span
the class functions that are constant on the blocks, and

    M_ab = Σ_j π_j S_aj* S_bj / (|N| |j|),    S_aj = Σ_{c ∈ j} |c| χ_a(c).

π_j is the permutation character of G on the cosets of N: an integer, equal to the index n on the
identity's block (that is Frobenius reciprocity), for which the class size n |j| / π_j is an integer
that divides |G|. So a few divisors fix M, and the search never tries other sums of columns.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Ints, Reals, components
from xsff_qc.analysis import Constraints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.symmetry import holds_states

_CHUNK = 1 << 15


@dataclass(frozen=True, eq=False)
class ClassFusion:
    """One way for N's classes to merge in G. The identity's block comes first.

    Attributes:
        columns: The allowed columns that are constant on the blocks, one a row.
        squares: |χ|² of each of them on each block.
        sizes: |j|, the number of N's elements in each block.
        sectors: One sector for each distinct row that such columns can give.
        terms: The coefficient of π_j in M_ab, by j and by pairs of those sectors.
        free: Blocks whose π_j fix the others, given the zeros that M must have.
        extension: All π_j from the free ones.
    """

    columns: Ints
    squares: Reals
    sizes: Ints
    sectors: Ints
    terms: Reals
    free: list[int]
    extension: Reals


def class_fusions(constraints: Constraints, columns: Ints, deadline: Deadline) -> list[ClassFusion]:
    """Every partition of N's classes that the allowed columns span and the plateaus permit."""
    subgroup = constraints.subgroup
    values = columns @ subgroup.characters
    labels = np.zeros(values.shape, dtype=np.int64)
    for index in reversed(range(values.shape[1])):
        labels[np.abs(values - values[:, [index]]) < COARSE_ROUNDING] = index
    distinct = np.unique(labels, axis=0)
    separate = _separate_classes(constraints)
    coarsest = components(~separate)
    partitions, seen = [coarsest], {coarsest.tobytes()}
    fusions = []
    for blocks in partitions:
        deadline.check()
        for finer in _meets(blocks, distinct):
            if finer.tobytes() not in seen:
                seen.add(finer.tobytes())
                partitions.append(finer)
        if not (separate & (blocks[:, None] == blocks)).any():
            constant = (labels == labels[:, blocks]).all(axis=1)
            fusions.append(_class_fusion(constraints, blocks, columns[constant]))
    return [fusion for fusion in fusions if fusion is not None]


def gram_matrices(
    fusion: ClassFusion, index: int, rank: int, deadline: Deadline
) -> Iterator[tuple[Ints, Reals]]:
    """Yield each possible M for [G:N] = index, with the centraliser orders |C_G(j)|."""
    order = int(fusion.sizes.sum())
    trial = np.arange(1, index + 1)
    allowed = (index * fusion.sizes[:, None] % trial == 0) & (
        trial * order % fusion.sizes[:, None] == 0
    )
    allowed &= (
        trial * order
        <= (rank * fusion.squares.max(axis=0) + COARSE_ROUNDING)[:, None] * fusion.sizes[:, None]
    )
    allowed[0, :-1] = False
    choices = [trial[allowed[block]] for block in fusion.free]
    shape = [len(values) for values in choices]
    total = int(np.prod(shape, dtype=object))
    blocks = np.arange(len(fusion.sizes))
    for start in range(0, total, _CHUNK):
        deadline.check()
        flat, picks = np.arange(start, min(start + _CHUNK, total)), []
        for values in choices:
            flat, place = np.divmod(flat, len(values))
            picks.append(values[place])
        pi = _integer_rows(np.column_stack(picks) @ fusion.extension)
        pi = pi[((pi >= 1) & (pi <= index)).all(axis=1)]
        pi = pi[allowed[blocks, pi - 1].all(axis=1)]
        # The other classes of G share what is left of it; each holds from 1 to |G|/2 elements.
        left, others = index * order - (index * fusion.sizes // pi).sum(axis=1), rank - len(blocks)
        pi = pi[(left >= others) & (2 * left <= others * index * order)]
        grams = pi @ fusion.terms.reshape(len(blocks), -1)
        good = (np.abs(grams - np.abs(np.rint(grams))) < COARSE_ROUNDING).all(axis=1)
        for gram, values in zip(np.rint(grams[good]).astype(np.int64), pi[good], strict=True):
            yield gram.reshape(fusion.terms.shape[1:]), values * order / fusion.sizes


def _integer_rows(values: Reals) -> Ints:
    rounded = np.rint(values)
    return rounded[(np.abs(values - rounded) < COARSE_ROUNDING).all(axis=1)].astype(np.int64)


def _separate_classes(constraints: Constraints) -> np.ndarray:
    """Pairs of classes that a row of K, which is a sum of columns, tells apart."""
    subgroup = constraints.subgroup
    occupied = holds_states(constraints.benchmark)
    block = np.ix_(occupied, occupied)
    plateau = constraints.plateau[block]
    tolerance = constraints.tolerance[block] + COARSE_ROUNDING * plateau.max()
    values = (plateau @ subgroup.characters[occupied]).T
    errors = (tolerance @ np.abs(subgroup.characters[occupied])).T
    separate = np.array(
        [(np.abs(values - v) > errors + e).any(axis=1) for v, e in zip(values, errors, strict=True)]
    )
    identity = (subgroup.dimensions @ subgroup.characters).real > 0.5
    return separate | (identity[:, None] != identity)


def _meets(blocks: Ints, others: Ints) -> Ints:
    """The common refinements of one partition with many. Blocks are named by their first class."""
    meets = np.zeros_like(others)
    for index in reversed(range(len(blocks))):
        meets[(others == others[:, [index]]) & (blocks == blocks[index])] = index
    return np.unique(meets, axis=0)


def _class_fusion(constraints: Constraints, blocks: Ints, columns: Ints) -> ClassFusion | None:
    subgroup = constraints.subgroup
    first = np.unique(blocks)
    if len(columns) < len(first) or np.linalg.matrix_rank(columns) < len(first):
        return None
    first = first[
        np.argsort(-(subgroup.dimensions @ subgroup.characters).real[first].round(), kind="stable")
    ]
    members = (blocks == first[:, None]) * subgroup.class_sizes
    sizes = members.sum(axis=1)
    sectors = np.sort(np.unique(columns, axis=1, return_index=True)[1])
    sums = members @ subgroup.characters[sectors].T
    terms = sums.conj()[:, :, None] * sums[:, None, :] / (subgroup.order * sizes)[:, None, None]
    never_together = columns[:, sectors].T @ columns[:, sectors] == 0
    zeros = np.hstack([terms.real[:, never_together], terms.imag.reshape(len(first), -1)])
    weights, vectors = np.linalg.eigh(zeros @ zeros.T)
    solutions = vectors[:, weights < ROUNDING / 10]
    free: list[int] = []
    for block in range(len(first)):
        if np.linalg.matrix_rank(solutions[[*free, block]], tol=COARSE_ROUNDING) > len(free):
            free.append(block)
    if not free or free[0] != 0:
        return None
    squares = np.abs(columns @ subgroup.characters[:, first]) ** 2
    extension = np.linalg.solve(solutions[free].T, solutions.T)
    return ClassFusion(columns, squares, sizes, sectors, terms.real, free, extension)
