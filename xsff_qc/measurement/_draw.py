"""Sharing a realisation's settings among the probes and times, and drawing them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import ROUNDING, InputError, Ints, Reals, decimals, stream
from xsff_qc.measurement._allocation import figure_share, setting_variance
from xsff_qc.measurement._patches import bit_patch
from xsff_qc.measurement._probes import Probe, draw_settings, echo_probe
from xsff_qc.measurement._series import GOLDEN, Series
from xsff_qc.protocol import Protocol

MAX_SETTINGS = 10**7
MAX_EXECUTIONS = 5 * 10**8  # 4 GB of shots

DECAY_SHARE, INSERTION_SHARE, READOUT_SHARE = 0.02, 0.04, 0.01
_COPY_SHOTS = 128  # of each calibration on each copy, which then knows a high fidelity to about 5%
_READOUT_SETTINGS = 4  # after which every bit has been 0 and 1, with and against the first
# Each round sends every circuit again, which costs a job of its own on a whole chip.
_FEWEST_ROUNDS, _MOST_ROUNDS, _ROUND_EXECUTIONS, _ROUND_CIRCUITS = 4, 16, 100_000, 8


def require_size(settings: int, protocol: Protocol) -> None:
    """Refuse a run whose settings or shots would not fit in memory."""
    total = settings * protocol.ensemble.realizations
    executions = total * protocol.measurement.shots
    if total > MAX_SETTINGS or executions > MAX_EXECUTIONS:
        raise InputError(
            f"This run needs {total:.2g} settings and {executions:.2g} shots "
            f"({8e-9 * executions:.2g} GB); the limits are {MAX_SETTINGS:.0g} and "
            f"{MAX_EXECUTIONS:.0g}. The need grows exponentially with the sites: use fewer sites, "
            "a smaller measurement.settings or the exact method."
        )


def signal_series(
    probes: Sequence[Probe],
    shares: Reals,
    steps: Ints,
    inside: NDArray[np.bool_],
    settings: int,
    protocol: Protocol,
    height: float | None = None,
) -> list[Series]:
    """Give each realisation exactly ``settings``, with one in the window for each probe at least.

    Where there are fewer settings than times, each realisation visits other times.

    Args:
        height: The C_nn at which to predict each setting's variance.
    """
    late = max(float(len(probes)), settings * (1 - figure_share(inside, protocol.evolution)))
    within, outside = int(inside.sum()), int((~inside).sum())
    window_rates = np.repeat(_at_least_one(shares, late) / within, within)
    figure_rates = np.repeat(shares * (settings - late) / max(outside, 1), outside)
    edges = np.concatenate([[0], window_rates, figure_rates]).cumsum().round(decimals(ROUNDING))
    offsets = (0.5 + GOLDEN * np.arange(protocol.ensemble.realizations)) % 1
    flat = np.diff(np.floor(edges + offsets[:, None])).astype(np.int64)
    counts = np.empty((len(flat), len(probes), len(steps)), dtype=np.int64)
    for times, part in zip((inside, ~inside), np.hsplit(flat, [len(window_rates)]), strict=True):
        counts[:, :, times] = part.reshape(len(flat), len(probes), times.sum())
    plans = [(probe, steps, counts[:, index]) for index, probe in enumerate(probes)]
    shots = protocol.measurement.shots
    return [
        replace(series, variance=setting_variance(series.probe, shots, height=height))
        for series in _draw(plans, protocol.ensemble.seed, "settings")
    ]


def count_rounds(circuits: int, shots: int) -> int:
    """Return the rounds of a run with so many signal circuits: an even number, or 1 if tiny."""
    wanted = min(max(circuits * shots // _ROUND_EXECUTIONS, _FEWEST_ROUNDS), _MOST_ROUNDS)
    return max(min(wanted, circuits // _ROUND_CIRCUITS) // 2 * 2, 1)


def fewest_calibrations(probe: Probe, copies: int, rounds: int, shots: int) -> int:
    """Return the settings that give each copy and each round a calibration of its own."""
    states = _READOUT_SETTINGS if probe.role == "readout" else 1
    return copies * max(rounds, states, -(-_COPY_SHOTS // shots) * (copies > 1))


def calibration_series(
    signals: Sequence[Series], late: Ints, settings: int, protocol: Protocol
) -> list[Series]:
    """Put the readout calibration and the echoes before the signals, and link the two."""
    echoes: dict[tuple[object, ...], Probe] = {}
    copies, rounds = signals[0].copies, signals[0].rounds
    realizations, shots = protocol.ensemble.realizations, protocol.measurement.shots

    def echo_name(probe: Probe, *, insertions: bool) -> str:
        echo = echo_probe(probe, f"echo{len(echoes) or ''}", insertions=insertions)
        shape = tuple((patch.first, patch.kind) for patch in echo.patches)
        return echoes.setdefault((shape, echo.inserted, echo.controlled), echo).name

    # The first signal is the paper's circuit, so its plain echo is the one that follows the decay.
    linked = [
        replace(s, echoes=tuple(echo_name(s.probe, insertions=i) for i in (False, True)))
        for s in signals
    ]

    def plan(probe: Probe, steps: Ints, share: float, least: int = 1) -> tuple[Probe, Ints, Ints]:
        fewest = -(-fewest_calibrations(probe, copies, rounds, shots) // realizations)
        each = max(least, fewest, round(share * settings / len(steps)))
        return probe, steps, np.full((realizations, len(steps)), each)

    decay, *others = echoes.values()
    start = np.zeros(1, dtype=np.int64)
    depths = np.unique([0, max(late[0] // 2, 1), max(-(-late[-1] // 2), 1)])
    plans = [plan(decay, depths, DECAY_SHARE)]
    plans += [plan(probe, start, INSERTION_SHARE / len(others)) for probe in others]
    if protocol.measurement.readout_correction:
        bits = tuple(map(bit_patch, range(max(series.probe.num_qubits for series in signals))))
        readout = Probe("readout", "readout", bits)
        plans.insert(0, plan(readout, start, READOUT_SHARE, _READOUT_SETTINGS))
    drawn = _draw(plans, protocol.ensemble.seed, "calibration settings")
    if copies > 1 and protocol.measurement.readout_correction:
        # The bits repeat with a short period, so dealing them in turn could give a copy one state.
        rows = np.arange(len(drawn[0].choices))
        drawn[0] = replace(drawn[0], choices=drawn[0].choices[rows // copies + rows % copies])
    return [replace(series, copies=copies, rounds=rounds) for series in drawn] + linked


def _at_least_one(shares: Reals, total: float) -> Reals:
    """Return numbers of at least 1 with this total, the others in proportion to their shares."""
    rates = shares * total
    small = np.zeros(len(shares), dtype=bool)
    while (rates < 1).any():
        small |= rates < 1
        spare = (total - small.sum()) / (shares[~small].sum() or 1)
        rates = np.where(small, 1.0, shares * spare)
    return rates


def _draw(plans: Sequence[tuple[Probe, Ints, Ints]], seed: int, purpose: str) -> list[Series]:
    streams = [stream(seed, purpose, k) for k in range(len(plans[0][2]))]
    series = []
    for probe, steps, counts in plans:
        sizes = counts.sum(axis=1)
        choices = [draw_settings(probe, n, rng) for n, rng in zip(sizes, streams, strict=True)]
        series.append(Series(probe, steps, counts, np.concatenate(choices)))
    return series
