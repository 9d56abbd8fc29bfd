"""The name of a connected group whose roots and weights are known exactly."""

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.bootstrap.lie._classify import (
    _acting_trivially,
    _centre,
    _factors,
    _quotient,
    _subgroup_name,
)


def global_form(
    cartan: Ints, weight: Ints, steps: Ints, neutral_steps: Ints, circles: int
) -> tuple[str, str, bool]:
    """Return the algebra, the group up to global phases, and whether it acts projectively.

    Args:
        cartan: The Cartan matrix of the semisimple part.
        weight: The Dynkin labels of one state.
        steps: Rows that span the differences of all states' labels.
        neutral_steps: The same, between states that the circles do not tell apart.
        circles: The number of U(1) factors.
    """
    factors = _factors(cartan)
    algebra = "+".join([factor.algebra for factor in factors] + ["u(1)"] * circles)
    centre = _centre(cartan)
    phases = _acting_trivially(centre, np.unique(steps, axis=0))
    name = " x ".join([_quotient(factors, phases)] + ["U(1)"] * circles)
    shared = len(_acting_trivially(centre, np.unique(neutral_steps, axis=0))) // len(phases)
    if name == f"SU({shared}) x U(1)":
        name = f"U({shared})"
    elif shared > 1:
        name = f"({name})/{_subgroup_name(shared)}"
    return algebra, name, _acting_trivially(phases, weight[None]) != phases
