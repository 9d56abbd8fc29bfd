"""The integers of a measured Gram matrix. One is given only where the data exclude the others."""

from itertools import combinations_with_replacement

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Ints, Reals
from xsff_qc.analysis._constraints import UNDECIDED, Question, Reply
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.symmetry import holds_states

# How often an entry's interval may miss its integer. That bounds the rate of wrong integers, which
# reaches it only where the interval is just one integer wide.
_MISSED = 0.005
# How often a run of the size that `gram_error_needed` asks for may leave an entry undetermined.
_UNSETTLED = 0.05


def _quantile(chance: float, degrees_of_freedom: float | None) -> float:
    """Return the two-sided point of Student's distribution."""
    from scipy.special import stdtrit  # slow to import, and exact data never need it

    return -float(stdtrit(degrees_of_freedom or np.inf, chance / 2))


def gram_error_needed(
    entries: int, bias: float = 0.0, degrees_of_freedom: float | None = None
) -> float:
    """Return the standard error at which 19 runs in 20 decide every entry; 0 if none does.

    Args:
        entries: How many there are on and above the diagonal, for the occupied sectors.
        bias: The bound on how far too few layers overstate an entry.

    Examples:
        >>> round(gram_error_needed(1), 2), round(gram_error_needed(6, bias=0.2), 2)
        (0.21, 0.15)
    """
    scatter = _quantile(_UNSETTLED / entries, None)
    return max(1 - bias, 0) / (_quantile(_MISSED, degrees_of_freedom) + scatter)


def gram_ranges(plateaus: Plateaus) -> tuple[Ints, Ints]:
    """Return the least and the greatest integer that each entry can be.

    The least exceeds the greatest where the value lies significantly off every possible integer.
    """
    occupied = holds_states(plateaus.benchmark)
    low, high = _integers_within(plateaus, _MISSED)
    # Among many entries, one is likely to lie outside its own interval.
    entries = int(occupied.sum() * (occupied.sum() + 1)) // 2
    wider = _integers_within(plateaus, _MISSED / max(entries, 1))
    low, high = np.where(low > high, wider, (low, high))
    present = np.outer(occupied, occupied)
    low, high = low * present, high * present
    if (low > high).any():
        return low, high
    # B Bᵀ is positive semidefinite, so M_ab² ≤ M_aa M_bb.
    tops = np.diag(high)
    capped = np.minimum(high, np.floor(np.sqrt(np.outer(tops, tops))).astype(np.int64))
    needed = -(-(low**2) // np.maximum(tops, 1))
    return np.maximum(low, np.diag(needed.max(axis=1))), capped


def _integers_within(plateaus: Plateaus, chance: float) -> tuple[Ints, Ints]:
    value, stderr, bias = _numbers(plateaus)
    margin = COARSE_ROUNDING * (1 + np.abs(value))
    if stderr.any():
        margin = margin + _quantile(chance, plateaus.gram_degrees_of_freedom) * stderr
    # Too few layers overstate an entry, and never understate it.
    low = np.maximum(np.ceil(value - bias - margin), np.eye(len(value)))
    largest = np.sqrt(np.iinfo(np.int64).max) // 2  # an unbounded error must not overflow
    high = np.floor(value + margin)
    return low.clip(0, largest).astype(np.int64), high.clip(-1, largest).astype(np.int64)


def _numbers(plateaus: Plateaus) -> tuple[Reals, Reals, Reals]:
    """Return the entries, their errors and their bias, each symmetric."""
    shape = (len(plateaus.benchmark),) * 2
    value, stderr, bias = (
        np.zeros(shape) if matrix is None else (matrix + matrix.T) / 2
        for matrix in (plateaus.gram, plateaus.gram_stderr, plateaus.gram_bias)
    )
    unknown = ~np.isfinite(value + stderr + bias)
    return np.where(unknown, 0, value), np.where(unknown, np.inf, stderr), np.nan_to_num(bias)


def decide_gram(plateaus: Plateaus) -> tuple[Ints, tuple[Question, ...]]:
    """Return the integers, with `UNDECIDED` where none or several fit, and the evidence."""
    low, high = gram_ranges(plateaus)
    gram = np.where(low == high, low, UNDECIDED)
    value, stderr, bias = _numbers(plateaus)
    occupied = np.flatnonzero(holds_states(plateaus.benchmark)).tolist()
    evidence = tuple(
        Question(
            "gram",
            pair,
            Reply.UNDETERMINED if gram[pair] == UNDECIDED else Reply.YES,
            float(value[pair]),
            None if plateaus.gram_stderr is None else float(stderr[pair]),
            float(bias[pair]),
            integer=None if gram[pair] == UNDECIDED else int(gram[pair]),
        )
        for pair in combinations_with_replacement(occupied, 2)
    )
    return gram, evidence
