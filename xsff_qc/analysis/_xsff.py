"""The cross spectral form factor K_ab(t)."""

from dataclasses import dataclass

import numpy as np

from xsff_qc._types import Complexes, Reals
from xsff_qc.symmetry._subgroup import Subgroup


@dataclass(frozen=True, eq=False)
class Curves:
    """K_ab(t) by (time, a, b), with its plateau window and, for sampled data, its error."""

    times: Reals
    values: Reals
    window: tuple[float, float]
    stderr: Reals | None = None


def to_sectors(subgroup: Subgroup, correlators: Complexes) -> Reals:
    """Return K_ab = Re Σ_nm χ_a(n)* χ_b(m) C_nm / |N|² over the last two axes."""
    weights = subgroup.projection
    return np.asarray((weights @ correlators @ weights.conj().T).real)


def to_classes(subgroup: Subgroup, products: Complexes | Reals) -> Complexes:
    """Return C_nm = Σ_ab χ_a(n) χ_b(m)* ⟨z_a z_b*⟩ over the last two axes."""
    return np.asarray(subgroup.characters.T @ products @ subgroup.characters.conj())
