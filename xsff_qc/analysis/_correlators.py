"""The correlators C_nm(t), which both routes produce."""

from dataclasses import dataclass

from xsff_qc._types import Complexes, Reals
from xsff_qc.symmetry._subgroup import Subgroup


@dataclass(frozen=True, eq=False)
class Correlators:
    """C_nm(t) = ⟨tr[U_n U(t)] tr[U_m U(t)]*⟩, with n and m running over the classes of N.

    Each array ends in the axes (time, n, m) and is Hermitian in (n, m).

    Attributes:
        benchmark: R_λ = tr P_λ / d_λ.
        window: The first and last time of the plateau window.
        values: The ensemble mean.
        realizations: For sampled data, the estimate from each disorder realisation.
        noise: For sampled data, zero-mean replicas of the error that the random settings and shots
            leave in ``values``. Their mean square is that error's variance.
        shifts: Errors common to all realisations, such as those of a noise correction. Each is an
            independent shift of ``values`` by one standard deviation.
    """

    subgroup: Subgroup
    benchmark: Reals
    times: Reals
    window: tuple[float, float]
    values: Complexes
    realizations: Complexes | None = None
    noise: Complexes | None = None
    shifts: Complexes | None = None
