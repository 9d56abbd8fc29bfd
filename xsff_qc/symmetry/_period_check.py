"""Whether a period commutes with N as a whole, tested on a random vector."""

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, INPUT_ROUNDING, Complexes, InputError
from xsff_qc.models import Model, Period, apply_period, generic_state, generic_values, total_charge

_LOOKS_ROUNDED = 1e-3


def check_period(model: Model, period: Period) -> None:
    """Refuse a period that does not commute with N at generic parameters. Its gates need not."""
    space, state = model.space, generic_state(period)[:, None]
    actions = {f"generator {each.name!r}": each.action(space) for each in model.generators}
    for charge in model.charges:
        total = total_charge(space, charge) / (max(map(np.ptp, charge.values)) or 1)
        actions[f"charge {charge.name!r}"] = total[:, None].__mul__
    values = generic_values(period, 1)
    for name, action in actions.items():
        evolved, after = apply_period(period, values, np.hstack([state, action(state)])[None])[0].T
        before = action(evolved[:, None])[:, 0]
        violation = float(np.linalg.norm(before - after) / np.linalg.norm(state))
        if violation > INPUT_ROUNDING:
            raise InputError(
                f"The period does not commute with {name}: the commutator's relative size is "
                f"about {violation:.1e}. {_advice(period, violation, before, after)}"
            )


def _advice(period: Period, violation: float, before: Complexes, after: Complexes) -> str:
    if violation < _LOOKS_ROUNDED:
        return "That looks like rounding: give the angles exactly, such as pi/2, or to more digits."
    phase = np.exp(1j * np.angle(np.vdot(after, before)))
    if np.linalg.norm(before - phase * after) < COARSE_ROUNDING * np.linalg.norm(after):
        return (
            "It commutes up to a phase, so the period moves states between its sectors. Repeat "
            "the gates until that phase is 1, and take those as the period."
        )
    shared = " Gates that it exchanges must share their parameter." * bool(period.parameters)
    return f"Correct the circuit, or leave that symmetry out.{shared} `xsff symmetries` finds some."
