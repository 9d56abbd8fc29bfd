"""What is undetermined, and what would settle it."""

import math

from xsff_qc.analysis._constraints import Constraints, Question
from xsff_qc.analysis._derive import Confidence, confidence
from xsff_qc.analysis._faults import before_more_samples, coherent_errors
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.symmetry import holds_states

_LISTED = 6


def advise(plateaus: Plateaus, constraints: Constraints) -> tuple[str, ...]:
    """Return a sentence for each open question, then the cheapest way to settle them all.

    These are the questions put to the plateaus. `advise_on_gram` takes a Gram matrix's entries.
    """
    unsettled = constraints.undetermined
    if not unsettled:
        return ()
    lines = [_describe(evidence, plateaus.subgroup.sectors) for evidence in unsettled[:_LISTED]]
    if len(unsettled) > _LISTED:
        lines.append(f"{len(unsettled) - _LISTED} more questions are undetermined.")
    if plateaus.stderr is None:
        remedy = (
            "These values are too small for a symmetry, yet not zero. If the data are sampled, "
            "add their stderr. If they come from spectra, remove the accidental degeneracies."
        )
        return (*lines, remedy)
    return (*lines, *_remedies(unsettled, plateaus))


def _remedies(unsettled: list[Question], plateaus: Plateaus) -> list[str]:
    quantiles = confidence(int(holds_states(plateaus.benchmark).sum()), plateaus.degrees_of_freedom)
    if cause := coherent_errors(plateaus.device):
        return [cause]
    lines = []
    if any(e.value < -quantiles.presence * (e.stderr or 0) - e.bias for e in unsettled):
        lines.append(
            "Some values lie below any possible plateau, so the window is on the ramp or noise has "
            "damped the signal. Try a window 2 to 4 times later, or correct the decay."
        )
    # A window's bias falls roughly as 1/t, and an error as one over the root of the samples.
    later = max(e.bias / _room_for_bias(e) for e in unsettled)
    if later > 1:
        lines.append(
            f"The window is too early or too narrow: move both its ends about {round_up(later)} "
            "times later (evolution.times, evolution.window), or, in a Floquet model of terms, "
            "give a period more layers (evolution.layers)."
        )
    factors = [_samples_factor(e, quantiles, _correction_error(e, plateaus)) for e in unsettled]
    needs_samples = max(factors) > 1 or not lines
    if needs_samples:
        lines += before_more_samples(plateaus.device, samples_help=math.isfinite(max(factors)))
    if math.isinf(max(factors)):
        lines.append(
            "The noise correction's own error is too large for samples alone to settle this. Use "
            "shallower circuits or a better device; xsff plan looks for a window that works."
        )
    elif needs_samples:
        lines.append(
            f"About {round_up(max(factors))} times as many samples would settle this: multiply "
            "ensemble.realizations by that, and fix measurement.settings at this run's value."
        )
    return lines


def _describe(evidence: Question, labels: tuple[str, ...]) -> str:
    names = " and ".join(labels[sector] for sector in evidence.sectors)
    question, quantity = {
        "overlap": (f"sectors {names} share levels", "K_ab"),
        "equivalent": (f"sectors {names} are equivalent", "K_aa + K_bb − 2K_ab"),
        "multiplicity": (f"sector {names} has multiplicities above 1", "K_aa − R"),
    }[evidence.kind]
    numbers = f"{evidence.value:.3g}"
    if evidence.stderr is not None:
        numbers += (
            f" ± {evidence.stderr:.2g}, window bias {evidence.bias:.2g}, "
            f"threshold {evidence.threshold:.2g}"
        )
    return f"Undetermined whether {question}: {quantity} = {numbers}."


def _looks_present(evidence: Question) -> bool:
    return evidence.value > evidence.threshold + 2 * (evidence.stderr or 0) + evidence.bias


def _room(evidence: Question) -> float:
    """Return the gap that error and bias must fit into."""
    room = evidence.value if _looks_present(evidence) else evidence.threshold
    # A diagonal plateau that noise has pushed to zero leaves no threshold to aim at.
    return room or (evidence.stderr or 1.0) / 3


def _bias_weight(evidence: Question) -> int:
    """The bias of an absent effect is in its value, and is then allowed for once more."""
    return 1 if _looks_present(evidence) else 2


def _room_for_bias(evidence: Question) -> float:
    return _room(evidence) / 3 / _bias_weight(evidence)


def _correction_error(evidence: Question, plateaus: Plateaus) -> float:
    distance = evidence.kind == "equivalent"
    errors = plateaus.distance_correction_stderr if distance else plateaus.correction_stderr
    return 0.0 if errors is None else float(errors[evidence.sectors[0], evidence.sectors[-1]])


def _samples_factor(evidence: Question, quantiles: Confidence, correction: float) -> float:
    """Return the factor that settles a question; infinity if the correction's error forbids it."""
    sigmas = quantiles.presence if _looks_present(evidence) else quantiles.absence
    bias = min(evidence.bias, _room_for_bias(evidence)) * _bias_weight(evidence)
    room = _room(evidence) - bias
    if sigmas * correction >= room:
        return math.inf
    # Solve sigmas × √(s² + correction²) + 2s = room. The last term is the next run's own scatter.
    root = sigmas * math.sqrt(room**2 - (sigmas**2 - 4) * correction**2)
    tolerable = (root - 2 * room) / (sigmas**2 - 4)
    return ((evidence.stderr or 0) ** 2 - correction**2) / tolerable**2


def round_up(factor: float) -> str:
    """Round up to one or two digits, and to at least 2."""
    factor = max(factor, 2)
    unit = 10 ** max(0, math.floor(math.log10(factor / 2)))
    return f"{math.ceil(factor / unit) * unit:,}"
