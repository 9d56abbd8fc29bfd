"""A few kept states that stand for all, where only sums over the sites matter."""

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.models.hilbert._space import Space
from xsff_qc.models.hilbert._states import forward_layers

_MAX_LAYER_ENTRIES = 2**15


def spanning_states(space: Space) -> Ints | None:
    """Return kept states, by (state, site), of which every other is an integer combination.

    There is one through each edge of the graph of states, so the space may be of any size. None
    if the rules tie too many sites together for that.
    """
    if (layers := forward_layers(space, _MAX_LAYER_ENTRIES)) is None:
        return None
    endings: list[np.ndarray] = [np.zeros((1, 0), dtype=np.int16)]
    alive: np.ndarray = np.ones(1, dtype=np.bool_)
    for _, following in reversed(layers):
        following[~np.append(alive, False)[following]] = -1
        alive, digits = following.max(axis=1) >= 0, (following >= 0).argmax(axis=1)
        onward = following[np.arange(len(digits)), digits]
        endings.append(np.column_stack([digits.astype(np.int16), endings[-1][onward]]))
    beginnings, states = np.zeros((1, 0), dtype=np.int16), []
    for (_, following), ending in zip(layers, endings[-2::-1], strict=True):
        nodes, digits = np.nonzero(following >= 0)
        longer = np.column_stack([beginnings[nodes], digits.astype(np.int16)])
        states.append(np.hstack([longer, ending[following[nodes, digits]]]))
        beginnings = np.zeros((len(ending), longer.shape[1]), dtype=np.int16)
        beginnings[following[nodes, digits]] = longer
    in_order = np.argsort([site for site, _ in layers])
    return np.unique(np.vstack(states), axis=0)[:, in_order].astype(np.int64)
