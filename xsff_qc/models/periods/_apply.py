"""A period acting on states, and as a matrix."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from xsff_qc._base import ROUNDING, Complexes, Reals, stream
from xsff_qc.models.periods._gates import gate_matrices
from xsff_qc.models.periods._period import Period, PeriodGate

_FUSED_QUBITS = 4  # a matrix this wide takes little longer to apply than a narrower one
_WORTH_FUSING = 2**12  # entries of the states for each row of values
_ENTRIES_AT_ONCE = 2**16


def generic_values(period: Period, rows: int) -> Reals:
    """Return rows of parameter values that are special for no period, and safe in most formulas."""
    return stream(0, "generic period").uniform(0.1, 0.9, (rows, len(period.parameters)))


def generic_state(period: Period) -> Complexes:
    """Return a vector whose entries are random phases."""
    return np.exp(2j * np.pi * stream(0, "generic state").random(2**period.sites))


def apply_period(period: Period, values: Reals, states: Complexes) -> Complexes:
    """Return U(``values[k]``) times ``states[k]``, whose first axis is the model's basis."""
    if states[0].size < _WORTH_FUSING:
        factors = _factors(period.gates, values, range(period.sites))
    else:
        factors = ((sites, _product(run, values, sites)) for sites, run in fused_gates(period))
    phases = np.exp(1j * period.phase.at(values)).reshape(-1, *[1] * (states.ndim - 1))
    return phases * _apply(factors, states, period.sites)


def period_unitaries(period: Period, values: Reals) -> Complexes:
    """Return the period in the model's basis, for each row of parameter values."""
    size = 2**period.sites
    unitaries = np.empty((len(values), size, size), dtype=np.complex128)
    batch = max(1, _ENTRIES_AT_ONCE // size**2)
    for start in range(0, len(values), batch):
        some = values[start : start + batch]
        unitaries[start : start + batch] = apply_period(period, some, _identities(some, size))
    return unitaries


def same_period(first: Period | None, second: Period | None) -> bool:
    """Tell whether two periods are one matrix at all parameters, however they were written."""
    if first is None or second is None:
        return first is second
    if (first.sites, first.parameters) != (second.sites, second.parameters):
        return False
    values, state = generic_values(first, 1), generic_state(first)[None]
    one, other = (apply_period(each, values, state) for each in (first, second))
    return bool(np.abs(one * np.vdot(one, other) / state.size - other).max() < ROUNDING)


@lru_cache(maxsize=8)
def fused_gates(period: Period) -> list[tuple[list[int], list[PeriodGate]]]:
    """Return runs of gates on a few sites each. A gate moves back only past ones on other sites."""
    runs: list[tuple[list[int], list[PeriodGate]]] = []
    last = [0] * period.sites
    for gate in period.gates:
        earliest = max(last[site] for site in gate.qubits)
        for home in range(earliest, min(earliest + period.sites, len(runs))):
            if len({*runs[home][0], *gate.qubits}) <= _FUSED_QUBITS:
                break
        else:
            home = len(runs)
            runs.append(([], []))
        runs[home][0].extend(site for site in gate.qubits if site not in runs[home][0])
        runs[home][1].append(gate)
        for site in gate.qubits:
            last[site] = home
    return runs


def _identities(values: Reals, size: int) -> Complexes:
    return np.tile(np.eye(size, dtype=np.complex128), (len(values), 1, 1))


def _factors(
    gates: Iterable[PeriodGate], values: Reals, sites: Sequence[int]
) -> Iterator[tuple[list[int], Complexes]]:
    for gate in gates:
        yield [sites.index(site) for site in gate.qubits], gate_matrices(gate, values)


def _product(gates: Iterable[PeriodGate], values: Reals, sites: Sequence[int]) -> Complexes:
    return _apply(_factors(gates, values, sites), _identities(values, 2 ** len(sites)), len(sites))


def _apply(
    factors: Iterable[tuple[list[int], Complexes]], states: Complexes, sites: int
) -> Complexes:
    tensor = states.reshape(len(states), *(2,) * sites, -1)
    for places, matrices in factors:
        axes, front = [1 + place for place in places], range(1, 1 + len(places))
        moved = np.moveaxis(tensor, axes, front)
        acted = matrices @ moved.reshape(len(states), 2 ** len(axes), -1)
        tensor = np.moveaxis(acted.reshape(moved.shape), front, axes)
    return tensor.reshape(states.shape)
