"""The spectra of a sample of realisations, and what any window would make of them."""

from dataclasses import dataclass

import numpy as np

from xsff_qc._base import Execution, InputError, Ints, Reals
from xsff_qc.analysis import Plateaus, Reply, derive_constraints, distances, twins
from xsff_qc.exact import (
    check_cost,
    distinct_levels,
    ensemble_spectra,
    gate_count,
    has_one_spectrum,
    heisenberg_time,
    sector_traces,
)
from xsff_qc.models import Ensemble
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry, holds_states

_MOST_REALIZATIONS = 512
_SECONDS = 1.5  # as estimated, never as measured, so that a plan is the same on any machine
_SLOWEST_REALIZATION = 4.0
_PHASES = 2**19  # for one window


@dataclass(frozen=True, eq=False)
class Questions:
    """What the analysis will ask, each about K_ab, K_aa − R, a distance or a Gram entry.

    Attributes:
        first: Sector a.
        second: Sector b.
        value: The answer at infinite time.
        threshold: The size below which it counts as zero.
        height: √(R_a R_b).
    """

    first: Ints
    second: Ints
    is_distance: np.ndarray
    present: np.ndarray
    value: Reals
    threshold: Reals
    height: Reals

    def pick(self, plateau: Reals) -> Reals:
        """Return what a change of K, on the last two axes, does to each question."""
        entries = (..., self.first, self.second)
        return np.where(self.is_distance, distances(plateau)[entries], plateau[entries])


@dataclass(frozen=True, eq=False)
class Window:
    """Some times, with the exact mean of K over them.

    Attributes:
        bias: For each question, the ensemble's mean less its infinite-time value.
        variance: Of that difference, in one realisation.
        risen: The factor by which each threshold shrinks, where a diagonal is still on its ramp.
        least: Which Gram entries are as small as one can be, and so have no lower neighbour.
    """

    steps: Ints
    plateau: Reals
    bias: Reals
    variance: Reals | float = 0.0
    risen: Reals | float = 1.0
    least: np.ndarray | bool = False


class Survey:
    """The first realisations of a protocol's ensemble.

    Attributes:
        plateau: Their infinite-time K.
        heisenberg_time: In steps.
        seconds: The cost of diagonalising one.
    """

    def __init__(self, protocol: Protocol, symmetry: Symmetry) -> None:
        model, evolution, seed = protocol.model, protocol.evolution, protocol.ensemble.seed
        self.seconds = check_size(protocol, symmetry)
        count = int(np.clip(_SECONDS / self.seconds, 2, _MOST_REALIZATIONS))
        ensemble = Ensemble(1 if has_one_spectrum(model, evolution) else count, seed)
        spectra = ensemble_spectra(model, symmetry, evolution, ensemble, Execution(workers=1))
        gates = gate_count(model, evolution)
        self.levels = [distinct_levels(one, gates, model.rounding) for one in spectra]
        self._limits = np.array([x.multiplicities.T @ x.multiplicities for x in self.levels])
        self.plateau = self._limits.mean(axis=0)
        self.heisenberg_time = float(np.median([heisenberg_time(x) for x in self.levels[:16]]))
        self.questions, self._benchmark = _questions(symmetry, self.plateau), symmetry.benchmark

    def window(self, steps: Ints) -> Window:
        """Return what these times give, from as many realisations as can be afforded."""
        count = max(8, _PHASES // (len(steps) * len(self.levels[0].energies)))
        traces = np.array([sector_traces(x, steps.astype(float)) for x in self.levels[:count]])
        means = (traces.swapaxes(1, 2) @ traces.conj()).real / len(steps)
        offsets = self.questions.pick(means - self._limits[:count])
        variance = offsets.var(axis=0, ddof=min(len(offsets) - 1, 1))
        # The sample's own scatter would otherwise pass for bias.
        bias = offsets.mean(axis=0)
        bias = np.sign(bias) * np.sqrt((bias**2 - variance / len(offsets)).clip(0))
        plateau, first, second = means.mean(axis=0), self.questions.first, self.questions.second
        risen = (np.diag(plateau) / np.maximum(self._benchmark, 1)).clip(0, 1)
        shrunk = np.where(first == second, 1, np.minimum(risen[first], risen[second]))
        return Window(steps, plateau, bias, variance, shrunk)


def check_size(protocol: Protocol, symmetry: Symmetry) -> float:
    """Return the seconds that one realisation's spectra take, and refuse too many."""
    seconds = check_cost(protocol.model, symmetry, protocol.evolution, Ensemble(1)).seconds
    if seconds > _SLOWEST_REALIZATION:
        raise InputError(
            f"Sectors of up to {symmetry.benchmark.max():,.0f} states are too large to plan for: "
            "their plateaus start after about that many steps or more, and the shots grow "
            "exponentially with the sites. Use fewer sites, or the exact method."
        )
    return seconds


def gram_questions(symmetry: Symmetry) -> Questions:
    """Return the entries a ≤ b of the Gram matrix, each to be told from the next integer."""
    occupied = np.flatnonzero(holds_states(symmetry.benchmark))
    first, second = occupied[np.array(np.triu_indices(len(occupied)))]
    ones = np.ones(len(first))
    return Questions(first, second, ones == 0, ones == 1, ones, ones, ones)


def _questions(symmetry: Symmetry, plateau: Reals) -> Questions:
    """Put the infinite-time plateaus to the analysis, as sampled data without error."""
    subgroup, sizes = symmetry.subgroup, symmetry.benchmark
    evidence = derive_constraints(Plateaus(subgroup, sizes, plateau, 0 * plateau)).evidence
    alike = twins(sizes, subgroup.dimensions)
    asked = [e for e in evidence if e.kind != "equivalent" or alike[e.sectors]]
    first, second = np.array([(e.sectors[0], e.sectors[-1]) for e in asked]).T
    is_distance = np.array([e.kind == "equivalent" for e in asked])
    return Questions(
        first=first,
        second=second,
        is_distance=is_distance,
        present=np.array([e.answer == Reply.YES for e in asked]) != is_distance,
        value=np.array([e.value for e in asked]),
        threshold=np.array([e.threshold for e in asked]),
        height=np.sqrt(sizes[first] * sizes[second]),
    )
