"""One member of a family of periods, as small matrices; and what it does to states."""

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from functools import cached_property, reduce

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.certificate.periods._drive import Drive
from xsff_qc.models import Factor, Space, apply_gates

GENERIC_PHASE = complex(np.exp(0.7319j))
"""No special angle makes two quasi-energies symmetric about it."""

_LARGEST_GATE = 64
_LARGEST_TENSOR = 2**18


def widened(space: Space, operator: Factor, sites: tuple[int, ...]) -> Complexes:
    """Return an operator, or a stack of them, as a matrix on more sites or in another order."""
    if sites == operator.sites:
        return operator.matrix
    order = [*operator.sites, *(site for site in sites if site not in operator.sites)]
    shape, stack = [space.dimensions[site] for site in order], operator.matrix.shape[:-2]
    matrix: np.ndarray = np.kron(operator.matrix, np.eye(math.prod(shape[len(operator.sites) :])))
    axes = [1 + half + order.index(site) for half in (0, len(order)) for site in sites]
    size = matrix.shape[-1]
    return matrix.reshape(-1, *shape, *shape).transpose(0, *axes).reshape(*stack, size, size)


def multiplied(space: Space, gates: Sequence[Factor]) -> Factor:
    """Return the product of some gates, the first acting first."""
    sites = tuple(sorted({site for gate in gates for site in gate.sites}))
    return Factor(sites, reduce(np.matmul, (widened(space, gate, sites) for gate in gates[::-1])))


def gate_runs(places: Sequence[tuple[int, ...]], alone: Container[int] = ()) -> list[list[int]]:
    """Group gates, given by their sites, into runs that are no wider than their widest gate.

    Args:
        alone: The gates that must join no other.
    """
    runs: dict[int, list[int]] = {}  # each under its widest gate
    last: dict[int, int] = {}
    for index, sites in enumerate(places):
        before = sorted({last.get(site, -1) for site in sites})
        hosts = [] if index in alone else [k for k in before if k >= 0 and k not in alone]
        if len(before) == len(hosts) == 1:
            runs[hosts[0]].append(index)
            continue
        inside = [k for k in hosts if all(j in sites and last[j] == k for j in places[k])]
        runs[index] = [*(gate for k in inside for gate in runs.pop(k)), index]
        last |= dict.fromkeys(sites, index)
    return list(runs.values())


def has_small_gates(drive: Drive) -> bool:
    """Return whether the period is a tensor network: no fermions, constraints or wide gates."""
    space = drive.space
    sizes = (math.prod(space.dimensions[j] for j in p.generator.sites) for p in drive.pulses)
    return space.is_product and not space.has_fermions and max(sizes, default=0) <= _LARGEST_GATE


class Circuit:
    """A period at one generic point of its parameters.

    Attributes:
        gates: The product of each run of pulses, the first acting first.
    """

    def __init__(self, drive: Drive, sample: int) -> None:
        self.space = drive.space
        timed = zip(drive.pulses, drive.angles(sample), strict=True)
        gates = [pulse.generator.gate(angle) for pulse, angle in timed]
        runs = gate_runs([gate.sites for gate in gates])
        self.gates = [multiplied(self.space, [gates[k] for k in run]) for run in runs]

    def apply(self, vectors: Complexes) -> Complexes:
        """Return U times each column."""
        return apply_gates(self.space, self.gates, vectors)

    @cached_property
    def _wires(self) -> tuple[list[list[tuple[int, int]]], dict[int, int]]:
        """The legs of each gate as (site, gates before it there), and each site's last leg."""
        depth, legs = defaultdict[int, int](int), []
        for gate in self.gates:
            inputs = [(site, depth[site]) for site in gate.sites]
            legs.append([*((site, k + 1) for site, k in inputs), *inputs])
            depth.update((site, k + 1) for site, k in inputs)
        return legs, depth

    @cached_property
    def sweep(self) -> list[int] | None:
        """An order in which to contract the gates that leaves few wires open; None if none does."""
        legs, depth = self._wires
        inner = [{(j, k) for j, k in own if 0 < k < depth[j]} for own in legs]
        ends = defaultdict(list)
        for index, own in enumerate(inner):
            for wire in own:
                ends[wire].append(index)
        order: list[int] = []
        left, cut = dict.fromkeys(range(len(legs))), set[tuple[int, int]]()
        reached: dict[int, None] = {}  # of equally good gates, the one that has waited longest
        while left:
            best = min(reached or [next(iter(left))], key=lambda k: len(cut ^ inner[k]))
            order.append(best)
            del left[best]
            reached.pop(best, None)
            reached |= {k: None for wire in sorted(inner[best]) for k in ends[wire] if k in left}
            cut ^= inner[best]
            if math.prod(self.space.dimensions[site] for site, _ in cut) > _LARGEST_TENSOR:
                return None
        return order

    def amplitude(self, bra: Sequence[Complexes], ket: Sequence[Complexes]) -> complex:
        """Return ⟨bra|U|ket⟩ for two product states. It needs a ``sweep``."""
        legs, depth = self._wires
        idle = (np.vdot(bra[j], ket[j]) for j in range(len(bra)) if not depth[j])
        total, cut = np.asarray(math.prod(idle)), list[tuple[int, int]]()
        for index in self.sweep or ():
            tensor = self.gates[index].matrix.reshape([len(ket[j]) for j, _ in legs[index]])
            wires: list[tuple[int, int]] = []
            for site, k in legs[index]:
                if 0 < k < depth[site]:
                    wires.append((site, k))
                else:
                    tensor = np.tensordot(
                        tensor, bra[site].conj() if k else ket[site], (len(wires), 0)
                    )
            shared = [wire for wire in wires if wire in cut]
            axes = [cut.index(wire) for wire in shared], [wires.index(wire) for wire in shared]
            total = np.tensordot(total, tensor, axes)
            cut = [wire for wire in (*cut, *wires) if wire not in shared]
        return complex(total)
