"""The angles of random layers: their distribution for each term, and their draws."""

from functools import lru_cache

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Complexes, Ints, Reals, stream
from xsff_qc.models._matrices import term_matrix
from xsff_qc.models._model import Model
from xsff_qc.models._term import Distribution
from xsff_qc.models.dynamics._modes import connected_spectra

ANY_ANGLE = Distribution("uniform", (0.0, 2 * np.pi))

# Normal angles of this deviation over a term's smallest gap leave exp(−32) of any coherence.
_WIDTH = 8.0
# Eigenvalues closer than this share of the largest are one, or than this many rounding errors.
_SAME_LEVEL, _ROUNDING_ERRORS = COARSE_ROUNDING / 10, 30
_ROWS = 256  # circuits drawn from one stream


@lru_cache(maxsize=8)
def angle_distributions(model: Model, angles: Distribution | None) -> tuple[Distribution, ...]:
    """Return each term's: the one given, or else one so wide that its gate dephases the term.

    For a period they are each parameter's, and by default take any angle.
    """
    if model.period is not None:
        return (angles or ANY_ANGLE,) * len(model.period.parameters)
    if angles is not None:
        return (angles,) * len(model.terms)
    resolution = max(_SAME_LEVEL, _ROUNDING_ERRORS * model.rounding)
    distributions = []
    for term in model.terms:
        spectra = connected_spectra(term_matrix(model.space, term))
        levels = np.sort(np.concatenate([energies.ravel() for _, energies, _ in spectra]))
        gaps = np.diff(levels)
        gaps = gaps[gaps > resolution * np.abs(levels).max()]
        distributions.append(Distribution("normal", (0.0, _WIDTH / min(gaps, default=_WIDTH))))
    return tuple(distributions)


def mean_phase(angles: Distribution, gaps: Reals) -> Complexes:
    """Return the mean of exp(−iθ × gap) over the angles θ."""
    first, last = angles.parameters[0], angles.parameters[-1]
    if angles.kind == "normal":
        return np.exp(-1j * first * gaps - (last * gaps) ** 2 / 2)
    return np.exp(-0.5j * (first + last) * gaps) * np.sinc((last - first) * gaps / (2 * np.pi))


def draw_angles(
    distributions: tuple[Distribution, ...], seed: int, purpose: str, circuits: Ints, layers: int
) -> Reals:
    """Return angles by (layer, circuit, term). A circuit's depend on its number, not the others'.

    More layers add to a circuit, and leave its first ones as they were.
    """
    first, last = np.array([(d.parameters[0], d.parameters[-1]) for d in distributions]).T
    normal = distributions[0].kind == "normal"
    angles = np.empty((layers, len(circuits), len(distributions)))
    batches, places = np.divmod(circuits, _ROWS)
    for batch in np.unique(batches):
        rng, chosen = stream(seed, f"layers of {purpose}", int(batch)), batches == batch
        draw = rng.standard_normal if normal else rng.random
        angles[:, chosen] = draw((layers, _ROWS, len(distributions)))[:, places[chosen]]
    return first + angles * (last if normal else last - first)
