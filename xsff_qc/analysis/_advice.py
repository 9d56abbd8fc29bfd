"""What is undetermined, and what would settle it."""

import math

from xsff_qc.analysis._constraints import Answer, Constraints, Evidence
from xsff_qc.analysis._decide import Confidence, confidence
from xsff_qc.analysis._plateaus import Plateaus

_LISTED = 6


def advise(plateaus: Plateaus, constraints: Constraints) -> tuple[str, ...]:
    """Return a sentence for each open question, then the cheapest way to settle them all."""
    unsettled = [e for e in constraints.evidence if e.answer == Answer.UNDETERMINED]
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

    levels = confidence(int((plateaus.benchmark > 0).sum()), plateaus.degrees_of_freedom)
    if any(e.value < -levels.presence * (e.stderr or 0) - e.bias for e in unsettled):
        lines.append(
            "Some values lie below any possible plateau, so the window is on the ramp or noise has "
            "damped the signal. Try a window 2 to 4 times later, or correct the decay."
        )
    # A window's bias falls roughly as 1/t, and an error as one over the root of the samples.
    later = max(e.bias / (_room(e) / 3) for e in unsettled)
    if later > 1:
        lines.append(
            f"The window is too early or too narrow: move it about {_round_up(later)} times "
            "later (evolution.times), or add Floquet layers (evolution.layers)."
        )
    more = max(_samples_factor(evidence, levels) for evidence in unsettled)
    if more > 1 or len(lines) <= len(unsettled):
        lines.append(
            f"About {_round_up(more)} times as many samples would settle this "
            "(ensemble.realizations)."
        )
    return tuple(lines)


def _describe(evidence: Evidence, labels: tuple[str, ...]) -> str:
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


def _looks_present(evidence: Evidence) -> bool:
    return evidence.value > max(evidence.threshold, 2 * (evidence.stderr or 0) + evidence.bias)


def _room(evidence: Evidence) -> float:
    """Return the gap that error and bias must fit into."""
    room = evidence.value if _looks_present(evidence) else evidence.threshold
    # A diagonal plateau that noise has pushed to zero leaves no threshold to aim at.
    return room or (evidence.stderr or 1.0) / 3


def _samples_factor(evidence: Evidence, levels: Confidence) -> float:
    # Two more standard errors, so that the next run's own scatter does not undo it.
    sigmas = 2 + (levels.presence if _looks_present(evidence) else levels.absence)
    room = _room(evidence)
    return ((evidence.stderr or 0) * sigmas / (room - min(evidence.bias, room / 3))) ** 2


def _round_up(factor: float) -> str:
    """Round up to one or two digits, and to at least 2."""
    factor = max(factor, 2)
    unit = 10 ** max(0, math.floor(math.log10(factor / 2)))
    return f"{math.ceil(factor / unit) * unit:,}"
