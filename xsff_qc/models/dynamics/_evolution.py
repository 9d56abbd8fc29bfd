"""The couplings of one realisation and the gates of one step, which both routes share."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from xsff_qc._base import Reals, stream
from xsff_qc.models._model import Model
from xsff_qc.models._term import Distribution
from xsff_qc.models.dynamics._random_angles import ANY_ANGLE, angle_distributions


@dataclass(frozen=True)
class Evolution:
    """What U(t) is, and when it is sampled.

    Attributes:
        kind: ``hamiltonian`` is exp(-iHt). For ``trotter`` and ``floquet``, t counts steps.
            For ``random`` it counts layers, which apply every term once, each with fresh angles.
        order: 2 makes each step a palindrome, which also keeps anti-unitary symmetries.
        step: The Trotter time step.
        layers: How often a Floquet period applies every term, each time with fresh angles.
        angles: The distribution of the Floquet or random angles, which take the couplings' place.
            A period draws its parameters from it.
            None spreads those of random layers so widely that each gate dephases its term.
        times: The times of the curves, in increasing order. None chooses them from the spectrum.
        window: The first and last time of the plateau window. None is the later half of the times,
            or the last depth of random circuits.
    """

    kind: Literal["hamiltonian", "trotter", "floquet", "random"] = "hamiltonian"
    order: int = 1
    step: float = 0.2
    layers: int = 1
    angles: Distribution | None = ANY_ANGLE
    times: tuple[float, ...] | None = None
    window: tuple[float, float] | None = None


@dataclass(frozen=True)
class Ensemble:
    """The disorder realisations. Realisation k depends on the seed and k alone."""

    realizations: int = 3
    seed: int = 0


class Gate(NamedTuple):
    """exp(-i × angle × ``model.terms[term]``), the term taken without its coupling."""

    term: int
    angle: float


def plateau_window(times: Reals, window: tuple[float, float] | None) -> tuple[float, float]:
    """Return the window that is given, or else the later half of the times."""
    first, last = window or (times[len(times) // 2], times[-1])
    return float(first), float(last)


def draw_couplings(model: Model, seed: int, realization: int) -> Reals:
    """Return the coupling of each term."""
    rng = stream(seed, "couplings", realization)
    return np.array([term.coupling.draw(rng) for term in model.terms])


def sublayers(model: Model) -> list[list[int]]:
    """Group each family's terms into sets on disjoint sites: even bonds, odd bonds and so on."""
    families: dict[str, list[tuple[list[int], set[int]]]] = {}
    for index, term in enumerate(model.terms):
        layers = families.setdefault(term.family, [])
        free = next((layer for layer in layers if layer[1].isdisjoint(term.sites)), None)
        if free is None:
            layers.append(([index], set(term.sites)))
        else:
            free[0].append(index)
            free[1].update(term.sites)
    return [indices for layers in families.values() for indices, _ in layers]


def layer_terms(model: Model) -> list[int]:
    """Return the terms in the order of a random layer's gates; for a period, its parameters."""
    if model.period is not None:
        return list(range(len(model.period.parameters)))
    return [term for layer in sublayers(model) for term in layer]


def step_gates(model: Model, evolution: Evolution, seed: int, realization: int) -> tuple[Gate, ...]:
    """Return one Trotter step, Floquet period or random layer, first gate first.

    Every realisation has the same sequence of terms; only the angles differ.
    """
    if evolution.kind == "random":
        rng = stream(seed, "angles", realization)
        distributions = angle_distributions(model, evolution.angles)
        return tuple(Gate(term, distributions[term].draw(rng)) for term in layer_terms(model))
    layers = sublayers(model)
    if evolution.kind == "floquet":
        rng = stream(seed, "angles", realization)
        timed = [
            [Gate(term, (evolution.angles or ANY_ANGLE).draw(rng)) for term in layer]
            for layer in layers * evolution.layers
        ]
    else:
        angles = evolution.step * draw_couplings(model, seed, realization)
        timed = [[Gate(term, float(angles[term])) for term in layer] for layer in layers]
    if evolution.order == 1:
        return tuple(gate for layer in timed for gate in layer)
    half = [Gate(term, angle / 2) for layer in timed[:-1] for term, angle in layer]
    return (*half, *timed[-1], *reversed(half))


def step_parameters(model: Model, evolution: Evolution, seed: int, realization: int) -> Reals:
    """Return all that one step depends on: the angles of `step_gates`, or a period's parameters."""
    if model.period is None:
        return np.array([gate.angle for gate in step_gates(model, evolution, seed, realization)])
    rng = stream(seed, "angles", realization)
    return np.array([each.draw(rng) for each in angle_distributions(model, evolution.angles)])


def trotterize(evolution: Evolution) -> Evolution:
    """Return second-order steps, which also keep anti-unitary symmetries, at the same times.

    A circuit stays as it is.
    """
    if evolution.kind != "hamiltonian":
        return evolution
    step, times, window = evolution.step, evolution.times, evolution.window
    return replace(
        evolution,
        kind="trotter",
        order=2,
        times=times and tuple(sorted({float(round(t / step)) for t in times})),
        window=window and (float(round(window[0] / step)), float(round(window[1] / step))),
    )
