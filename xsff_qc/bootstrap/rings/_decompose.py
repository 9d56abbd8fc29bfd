"""The ways to write a vector of counts as a sum of given vectors."""

from collections.abc import Callable, Iterator

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Ints
from xsff_qc.bootstrap._deadline import Deadline


def can_be_taken(vectors: Ints, gram: Ints) -> np.ndarray:
    """For each row b, whether M − b bᵀ is positive semidefinite."""
    weights, axes = np.linalg.eigh(gram)
    leverage = (vectors @ axes) ** 2 @ (1 / np.maximum(weights, ROUNDING))
    return np.asarray((leverage < 1 + COARSE_ROUNDING) & (weights[0] >= -COARSE_ROUNDING))


def decompositions(
    target: Ints,
    parts: Ints,
    counts: range,
    deadline: Deadline,
    sieve: Callable[[Ints, Ints], Ints] | None = None,
) -> Iterator[list[int]]:
    """Yield once each multiset of rows of ``parts`` that sums to ``target``.

    Args:
        parts: Non-negative and non-zero.
        counts: How many rows may be used.
        sieve: Given what is left of the target and some rows' indices, returns those still usable.
    """
    sizes = parts.sum(axis=1)
    stack: list[tuple[Ints, Ints, list[int]]] = [(target, np.arange(len(parts)), [])]
    while stack:
        deadline.check()
        rest, usable, chosen = stack.pop()
        if not rest.any():
            if len(chosen) in counts:
                yield sorted(chosen)
            continue
        usable = usable[(parts[usable] <= rest).all(axis=1)]
        if sieve is not None and len(usable):
            usable = sieve(rest, usable)
        if not len(usable):
            continue
        rows = parts[usable]
        fewest, most = counts.start - len(chosen), counts.stop - 1 - len(chosen)
        if not fewest * sizes[usable].min() <= rest.sum() <= most * sizes[usable].max():
            continue
        if (rest > most * rows.max(axis=0)).any():
            continue
        # Some row must supply each entry that is left: branch on the entry with fewest suppliers.
        supplies = rows > 0
        entry = np.where(rest > 0, supplies.sum(axis=0), len(rows) + 1).argmin()
        suppliers, others = usable[supplies[:, entry]], usable[~supplies[:, entry]]
        for place, row in enumerate(suppliers.tolist()):
            remaining = np.concatenate([others, suppliers[: place + 1]])
            stack.append((rest - parts[row], remaining, [*chosen, row]))
