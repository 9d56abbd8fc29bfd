"""Whether a model is small enough for its states to be listed, and for its blocks to be found."""

from xsff_qc._base import InputError
from xsff_qc.exact import MOST_STATES, within_reach
from xsff_qc.models import Model, Space, space_dimension
from xsff_qc.symmetry import Symmetry, check_model, resolve_symmetry


def is_listed(space: Space) -> bool:
    """Return whether the states are few enough to work with."""
    try:
        return space_dimension(space) <= MOST_STATES
    except InputError:
        return False


def reachable_symmetry(model: Model, largest: int) -> Symmetry | None:
    """Return N if the blocks are in reach. A model that can be listed is checked in any case."""
    if not is_listed(model.space):
        return None
    symmetry = resolve_symmetry(model)
    reachable = within_reach(symmetry, largest)
    # With no N and no rules, the search has checked all that there is, and listed no states.
    if reachable or model.generators or model.charges or not model.space.is_product:
        check_model(model)
    return symmetry if reachable else None
