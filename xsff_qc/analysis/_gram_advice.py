"""Which entries of a Gram matrix are undetermined, and what would settle them."""

import math

from xsff_qc.analysis._advice import round_up
from xsff_qc.analysis._constraints import Constraints, Question
from xsff_qc.analysis._faults import before_more_samples, coherent_errors
from xsff_qc.analysis._gram_entries import gram_error_needed, gram_ranges
from xsff_qc.analysis._plateaus import Plateaus

_LISTED = 6
# Samples grow as 1/(1 − bias)², which this bias about doubles. Layers remove it more cheaply.
_TOLERABLE_BIAS = 0.3

_OFF_INTEGERS = (
    "A value that fits no integer is not yet an entry of B Bᵀ, and more samples would not move it. "
    "Too few layers overstate the entries, and noise lowers them: repeat with twice the layers "
    "(evolution.times), and if the value falls below its integer, use a better device."
)


def advise_on_gram(
    plateaus: Plateaus, constraints: Constraints, correction: float = 0.0
) -> tuple[str, ...]:
    """Return a sentence for each undetermined entry, then the way to settle them all.

    Args:
        correction: The error that a noise correction alone leaves, where it outweighs the rest.
    """
    entries = [e for e in constraints.evidence if e.kind == "gram"]
    unsettled = [e for e in entries if e.integer is None]
    if not unsettled:
        return ()
    low, high = gram_ranges(plateaus)
    labels = plateaus.subgroup.sectors
    lines = [_describe(e, labels, low[e.sectors], high[e.sectors]) for e in unsettled[:_LISTED]]
    if len(unsettled) > _LISTED:
        lines.append(f"{len(unsettled) - _LISTED} more entries are undetermined.")
    if cause := coherent_errors(plateaus.device):
        return (*lines, cause)
    lines += before_more_samples(plateaus.device, samples_help=correction < gram_error_needed(1))
    if (low > high).any():
        return (*lines, _OFF_INTEGERS)
    freedom = plateaus.gram_degrees_of_freedom
    return (*lines, *_remedies(unsettled, len(entries), freedom, correction))


def _remedies(
    unsettled: list[Question], entries: int, freedom: float | None, correction: float
) -> list[str]:
    lines = []
    if (bias := max(e.bias for e in unsettled)) > _TOLERABLE_BIAS:
        lines.append(
            f"There are too few layers, which may overstate an entry by {bias:.2g}. Double them "
            f"(evolution.times) until that is below {_TOLERABLE_BIAS}: it falls exponentially."
        )
    factor = max(
        ((e.stderr or 0) / gram_error_needed(entries, min(e.bias, _TOLERABLE_BIAS), freedom)) ** 2
        for e in unsettled
    )
    if correction >= gram_error_needed(1):
        lines.append(
            f"The noise correction alone leaves an error of {correction:.2g}, which more samples "
            "barely reduce. Use a better device or fewer sites. `xsff plan` says whether any depth "
            "gives a verdict."
        )
    elif math.isinf(factor):
        lines.append("Some entries have no error bar. Take more circuits (ensemble.realizations).")
    elif factor > 1 or not lines:
        lines.append(
            f"About {round_up(factor)} times as many samples would settle this: multiply "
            "ensemble.realizations by that, and fix measurement.settings at this run's value."
        )
    return lines


def _describe(evidence: Question, labels: tuple[str, ...], low: int, high: int) -> str:
    first, second = (labels[sector] for sector in evidence.sectors)
    numbers = f"{evidence.value:.3g}"
    if evidence.stderr is not None:
        numbers += f" ± {evidence.stderr:.2g}"
    if evidence.bias:
        numbers += f", overstated by up to {evidence.bias:.2g}"
    if low > high:
        fits = "no integer that B Bᵀ can have there"
    else:
        fits = f"{low} or {high}" if high == low + 1 else f"any integer from {low} to {high}"
    return f"The Gram entry of sectors {first} and {second} is {numbers}, which fits {fits}."
