"""Checking a protocol, and making the choices that it leaves open."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._errors import InputError
from xsff_qc._seeds import stream
from xsff_qc._tasks import Execution
from xsff_qc.analysis._average import in_window
from xsff_qc.exact._blocks import sector_spectra
from xsff_qc.exact._cost import check_cost
from xsff_qc.models._evolution import Evolution
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.symmetry._check import check_model
from xsff_qc.symmetry._group import Symmetry, resolve_symmetry
from xsff_qc.symmetry._merge import gate_model

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

# Realisations × times that bring a plateau's own fluctuation down to 3% of its height.
_CELLS = 1000
_MAX_TIMES = 340
_MAX_DIMENSION_FOR_TIMES = 4096


@dataclass(frozen=True, eq=False)
class Setup:
    """A checked protocol with its symmetry.

    Attributes:
        request: The protocol as it was asked for.
        protocol: What both routes run. Terms that keep N only in sum are one term in a circuit.
    """

    request: Protocol
    protocol: Protocol
    symmetry: Symmetry

    @property
    def stored(self) -> Protocol:
        """The request with every automatic choice filled in."""
        return replace(self.protocol, model=self.request.model)

    @property
    def dimension(self) -> int:
        """D."""
        return round(float(self.symmetry.benchmark @ self.symmetry.subgroup.dimensions))

    @property
    def time_reversal(self) -> tuple[int, ...] | None:
        """Each sector's partner under the anti-unitary symmetry that the protocol declares."""
        if self.request.time_reversal is None:
            return None
        sectors = self.symmetry.subgroup.sectors
        partners = list(range(len(sectors)))
        for pair in self.request.time_reversal:
            if unknown := set(pair) - set(sectors):
                raise InputError(
                    f"symmetry.time_reversal names {min(unknown)!r}, which is no sector. "
                    f"The sectors are {'; '.join(sectors)}."
                )
            first, second = map(sectors.index, pair)
            partners[first], partners[second] = second, first
        return tuple(partners)


def set_up(
    request: Protocol, chosen: Protocol | None = None, execution: Execution = Execution()
) -> Setup:
    """Check the model against N, and compile it if the method needs a circuit.

    Args:
        chosen: The protocol with the choices of an earlier run, which then stand.
        execution: Where it will run, which decides what is too large.
    """
    protocol = chosen or request
    symmetry, evolution = resolve_symmetry(protocol.model), protocol.evolution
    if protocol.method == "exact":  # before the model's check, which takes seconds on a large one
        check_cost(protocol.model, symmetry, evolution, protocol.ensemble, execution)
    check_model(protocol.model)
    if protocol.method != "exact" and evolution.kind == "hamiltonian":
        evolution = _trotterize(evolution)
    if evolution.times and evolution.window:
        in_window(np.array(evolution.times), evolution.window)  # refuses an empty window
    model = gate_model(protocol.model, evolution)
    setup = Setup(request, replace(protocol, model=model, evolution=evolution), symmetry)
    _ = setup.time_reversal  # refuses a wrong label before any work
    return setup


def choose_sampling(setup: Setup, backend: BackendV2 | None) -> Setup:
    """Fill in the times and the number of settings, where the protocol does not give them."""
    from xsff_qc.measurement._budget import choose_settings

    protocol = setup.protocol
    evolution = protocol.evolution
    if backend is not None and evolution.times is None and evolution.window is None:
        from xsff_qc.planning._search import choose_window

        protocol = replace(protocol, evolution=choose_window(protocol, setup.symmetry, backend))
    elif evolution.times is None:
        protocol = replace(protocol, evolution=_late_times(setup))
    if protocol.measurement.settings is None:
        settings = choose_settings(protocol, setup.symmetry, backend)
        protocol = replace(protocol, measurement=replace(protocol.measurement, settings=settings))
    return replace(setup, protocol=protocol)


def _trotterize(evolution: Evolution) -> Evolution:
    """Return second-order steps, which also keep anti-unitary symmetries, at the same times."""
    step, times, window = evolution.step, evolution.times, evolution.window
    return replace(
        evolution,
        kind="trotter",
        order=2,
        times=times and tuple(sorted({float(round(t / step)) for t in times})),
        window=window and (float(round(window[0] / step)), float(round(window[1] / step))),
    )


def _late_times(setup: Setup) -> Evolution:
    """Return a few early times for the figure, and scattered ones far past the Heisenberg time."""
    protocol = setup.protocol
    evolution, seed = protocol.evolution, protocol.ensemble.seed
    if evolution.window:
        start, stop = (round(time) for time in evolution.window)
    elif setup.dimension > _MAX_DIMENSION_FOR_TIMES:
        raise InputError(
            f"The model has {setup.dimension:,} states. Randomized measurements need about that "
            "many squared shots, so choose fewer sites, or use --method exact."
        )
    else:
        spectra = sector_spectra(protocol.model, setup.symmetry, evolution, seed, 0)
        gaps = np.diff(np.sort(np.concatenate(spectra)))
        gaps = gaps[gaps > 1e-9]
        # The levels of all sectors are pooled, since cross plateaus must dephase too.
        dephasing_time = 2 * np.pi / np.median(gaps) if len(gaps) else 1
        # Levels of different sectors do not repel, so the closest pairs take far longer.
        start = int(np.ceil(4 * dephasing_time))
        stop = 50 * start
    count = int(np.clip(_CELLS // protocol.ensemble.realizations, 2, _MAX_TIMES))
    span = stop - start + 1
    late = start + stream(seed, "times").choice(span, min(count, span), replace=False)
    early = np.geomspace(1, max(start, 1), 6, endpoint=False).astype(int)
    times = tuple(np.union1d(early, late).astype(float).tolist())
    return replace(evolution, times=times, window=(float(start), float(stop)))
