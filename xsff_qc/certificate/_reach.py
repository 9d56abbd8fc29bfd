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


def reachable_symmetry(model: Model, largest: int, *, always_check: bool) -> Symmetry | None:
    """Return N, checked against the terms, if the blocks are in reach.

    Args:
        always_check: Check a model that can be listed even if they are not.
    """
    if not is_listed(model.space):
        return None
    symmetry = resolve_symmetry(model)
    reachable = within_reach(symmetry, largest)
    # With no N and no rules, the search has checked all that there is, and listed no states.
    unchecked = model.generators or model.charges or not model.space.is_product
    if reachable or (always_check and unchecked):
        check_model(model)
    return symmetry if reachable else None
