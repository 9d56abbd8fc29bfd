"""The exact search, for terms that break a charge by little more than the precision.

Turns about such a charge keep the terms so nearly that no search can tell which of them are exact.
The same terms with their breaking part enlarged have the same product symmetry, and show it.
"""

from dataclasses import replace

import numpy as np

from xsff_qc._base import INPUT_ROUNDING
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.near._changes import lay_out
from xsff_qc.certificate.near._mend import made_symmetric, nearly_conserved
from xsff_qc.certificate.near._symmetrise import Generators
from xsff_qc.certificate.near._tensors import Tensors
from xsff_qc.certificate.near._write_back import corrected, differences
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.models import Model

_FAINT = 1000 * INPUT_ROUNDING
_FACTOR = 3000.0
"""It lifts every breaking above `_FAINT`, and leaves the rounding errors below the tolerance."""


def magnified(model: Model, own_units: SplitTerms, terms: SplitTerms, clock: Clock) -> Model | None:
    """Return the model with its faint breaking of charges enlarged; None if it has none.

    Args:
        own_units, terms: Its parts, in their own units as the search reads them and in term units.
    """
    if not terms.parts or not isinstance(layout := lay_out(own_units), Tensors):
        return None
    values = nearly_conserved(layout, 1000 * _FAINT)[0]
    if not ((values > INPUT_ROUNDING) & (values < _FAINT)).any():
        return None
    values, charges = nearly_conserved(Tensors(terms), 1000 * _FAINT)
    count = np.count_nonzero(values < _FAINT)
    # Values that a symmetry makes equal stay together.
    count += np.argmax(np.append(values, np.inf)[count:] > 2 * np.append(0, values)[count:])
    mended = made_symmetric(terms, Generators(charges[:count]), Generators(charges[:0]), clock)
    if mended is None:
        return None
    changes = differences(terms, mended[0])
    parts = (part._replace(size=(1 - _FACTOR) * part.size) for part in changes.parts)
    return corrected(model, replace(changes, parts=tuple(parts)))
