"""Whether a period's numbers look rounded. They are never changed."""

import math

import numpy as np

from xsff_qc._base import FINE_ROUNDING
from xsff_qc.models.periods._period import Period

_FEWEST_DECIMALS, _MOST_DECIMALS = 3, 12


def rounding_of(period: Period) -> tuple[float, list[str]]:
    """Return the error of angles typed for a multiple of π/4 and of matrices, and a note on it."""
    offsets = {abs(angle.offset) for gate in period.gates for angle in gate.angles}
    errors = {}
    for size in sorted(offsets):
        exact = round(size / (math.pi / 4)) * math.pi / 4
        decimals = len(repr(size).partition(".")[2])
        typed = _FEWEST_DECIMALS <= decimals <= _MOST_DECIMALS and "e" not in repr(size)
        if typed and FINE_ROUNDING < abs(size - exact) < min(10.0**-decimals, exact):
            errors[f"the angle {size}"] = abs(size - exact)
    for index, gate in enumerate(period.gates):
        if gate.name == "unitary" and (matrix := gate.matrix) is not None:
            error = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
            errors |= {f"the matrix of gate {index}": float(error)} if error > FINE_ROUNDING else {}
    if not errors:
        return 0.0, []
    worst = max(errors, key=errors.__getitem__)
    return errors[worst], [
        f"In the circuit, {worst} looks rounded, and is taken as written. An error of "
        f"{errors[worst]:.0e} can hide a symmetry: write pi/2 and the like, or give 16 digits."
    ]
