"""Turning each generator by the torus, so that together they generate a finite group.

A ring with a flux, say, has a translation whose L-th power is otherwise a turn by that flux.
"""

from collections.abc import Sequence

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Complexes, Ints, Reals
from xsff_qc.certificate.group._cocycle import closing_phases
from xsff_qc.certificate.group._stabiliser_chain import generated, generated_exactly
from xsff_qc.certificate.lie._lie_group import ConnectedGroup
from xsff_qc.certificate.search._site_map import SiteMap, identity_map, on_site, stacked
from xsff_qc.certificate.terms._invariants import KeptStates, digit_starts
from xsff_qc.certificate.terms._site_basis import dagger
from xsff_qc.symmetry import MAX_ORDER


class _Torus:
    """Coordinates on the torus, in turns: the phases that it gives to the charged steps."""

    def __init__(self, connected: ConnectedGroup) -> None:
        self._connected, torus = connected, connected.torus
        self._axes = np.linalg.pinv(torus @ connected.charged.T) @ torus

    def _stack(self, values: np.ndarray, fill: float) -> Complexes:
        frames, starts = self._connected.frames, digit_starts(self._connected.dimensions)
        own = stacked([np.diag(site) for site in np.split(values, starts[1:-1])], fill)
        return frames @ own @ dagger(frames)

    def element(self, turns: Reals) -> SiteMap:
        return on_site(self._stack(np.exp(2j * np.pi * turns @ self._axes), 1))

    def action(self, operation: SiteMap) -> Ints:
        """Return the matrix by which conjugation changes the coordinates."""
        images = operation.image(np.array([self._stack(axis, 0) for axis in self._axes]))
        return np.rint(self._connected.charged @ self._connected.weights(images).real.T).astype(
            np.int64
        )


def _relations(
    connected: ConnectedGroup, maps: Sequence[SiteMap], steps: Ints
) -> tuple[Ints, Reals]:
    """Return how the generators' turns enter each relation, and the turns that it leaves."""
    actions = list(map(_Torus(connected).action, maps))
    own = np.split(np.eye(len(maps) * len(actions[0]), dtype=np.int64), len(maps))
    words, rows, turns = [(identity_map(connected.dimensions), 0 * own[0])], [], []
    for (element, index), product in np.ndenumerate(steps):
        connected.clock.check()
        word = maps[index] @ words[element][0]
        counts = actions[index] @ words[element][1] + own[index]
        if product == len(words):
            words.append((word, counts))
        else:
            rows.append(counts - words[product][1])
            turns.append(connected.charged @ connected.phases(word @ words[product][0].inverse()))
    return np.vstack(rows), np.concatenate(turns) / (2 * np.pi)


def finite_generators(
    connected: ConnectedGroup, states: KeptStates, maps: list[SiteMap]
) -> list[SiteMap]:
    """Return the same generators modulo the torus, with as few turns in their group as can be."""
    if not (maps and len(connected.charged)):
        return maps
    if (chain := generated(connected, maps)).order > MAX_ORDER:
        return maps
    # A turn that is left over counts however small it is, since it adds up over the sites.
    fine = connected.tolerance._replace(grain=COARSE_ROUNDING / 100, wary=False)
    limits = chain.order, connected.clock, fine
    if generated_exactly(connected.dimensions, states, maps, *limits) is not None:
        return maps  # as they mostly are, which spares a row for each relation and each charge
    # The order of a group kills its cohomology, so one of its divisors will do.
    divisors = (k for k in range(1, chain.order + 1) if chain.order % k == 0)
    relations = _relations(connected, maps, chain.multiply_out(maps))
    turns = closing_phases(*relations, divisors, connected.tolerance)
    if turns is None or not turns.any():
        return maps
    elements = map(_Torus(connected).element, np.split(turns, len(maps)))
    return [(turn @ operation).cleaned() for turn, operation in zip(elements, maps, strict=True)]
