"""Whether a circuit's angles make degeneracies by themselves."""

from fractions import Fraction

import numpy as np

from xsff_qc._base import INPUT_ROUNDING, ROUNDING
from xsff_qc.exact._cost import has_one_spectrum
from xsff_qc.models import MAX_DENSE_SITES, Evolution, Model, period_unitaries, step_parameters

# A generic gap lies this near a fraction with such a denominator once in a thousand.
_LARGEST_DENOMINATOR = 4096


def has_special_angles(model: Model, evolution: Evolution) -> bool:
    """Tell whether a period without disorder has levels that are mostly fractions of 2π apart.

    Some power of it is then nearly trivial, as for Clifford gates, however they were written. A
    period too wide to diagonalise whole is taken to be special.
    """
    if model.period is None or not has_one_spectrum(model, evolution):
        return False
    if model.period.sites > MAX_DENSE_SITES:
        return True
    (unitary,) = period_unitaries(model.period, step_parameters(model, evolution, 0, 0)[None])
    turns = np.sort(np.angle(np.linalg.eigvals(unitary))) / (2 * np.pi)
    gaps = np.diff(turns, append=turns[0] + 1)
    gaps = gaps[gaps > ROUNDING].tolist()
    errors = [abs(gap - Fraction(gap).limit_denominator(_LARGEST_DENOMINATOR)) for gap in gaps]
    return bool(np.median(errors) < INPUT_ROUNDING)
