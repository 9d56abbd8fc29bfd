"""The certificate of a circuit: after the transpiler, with a planted group, and on random layers.

    python benchmarks/periods.py [compiled] [planted] [random]

Operators are checked against Qiskit's `Operator` of the circuit as written, up to 9 qubits.
"""

import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

import xsff_qc as xq
from tests.certificate import circuits

LEVELS = (None, 0, 1, 2, 3)
SEEDS = range(1000, 1060)


def certified(written, level=None):
    """Return the certificate, and whether any of its operators is wrong."""
    circuit = circuits.compiled(written, level).copy()
    circuit.id(range(circuit.num_qubits))  # the transpiler may leave a qubit idle
    certificate = xq.find_symmetries(circuit)
    if written.num_qubits > 9:
        return certificate, False
    unitary = circuits.matrix(written, np.random.default_rng(0))
    return certificate, circuits.worst_mismatch(certificate, unitary) > 1e-8


def compiled():
    print("| Period | Qubits | As written | Level 0 | 1 | 2 | 3 | Longest |")
    periods = {
        "Kicked ring, fixed angles": map(circuits.kicked_ring, (5, 40)),
        "XXZ brickwork, shared parameters": map(circuits.xxz_brickwork, (5, 40)),
        "Four times as deep": [circuits.xxz_brickwork(12, depth=8)],
        "XXZ brickwork, fixed angles": [circuits.xxz_brickwork(12, 0.7, 1.9)],
        "Four times as deep, fixed angles": [circuits.xxz_brickwork(12, 0.7, 1.9, depth=8)],
    }
    for name, circuit in ((name, c) for name, sizes in periods.items() for c in sizes):
        names, longest = [], 0.0
        for level in LEVELS:
            start = time.process_time()
            certificate, wrong = certified(circuit, level)
            longest = max(longest, time.process_time() - start)
            names.append(certificate.name.split(",")[0] + " (WRONG)" * bool(wrong))
        print(
            f"| {name} | {circuit.num_qubits} | {' | '.join(names)} | {longest:.1f} s |", flush=True
        )


def planted():
    outcomes = Counter()
    for seed in SEEDS[:30]:
        rng, name = np.random.default_rng(seed), [*circuits.PLANTED][1 + seed % 5]
        qubits = (4, 6, 12)[seed // 5 % 3]
        for broken, truth in (False, circuits.PLANTED[name][1:]), (True, ("", 1)):
            found, wrong = certified(circuits.planted_brickwork(name, qubits, rng, broken=broken))
            right = (found.algebra, found.group.order) == truth
            outcome = "wrong" if wrong else "as planted" if right else "other"
            outcomes["one breaking gate" if broken else "whole", outcome] += 1
    print(dict(outcomes), flush=True)


def random():
    outcomes = Counter()
    for seed in SEEDS:
        circuit = circuits.random_period(np.random.default_rng(seed), 3 + seed % 3)
        (first, wrong), (second, also) = certified(circuit), certified(circuit, seed // 3 % 4)
        outcomes["with a wrong operator"] += int(wrong or also)
        outcomes["same name after the transpiler"] += first.products.name == second.products.name
        outcomes[first.extent] += 1
    print(f"Of {len(SEEDS)} periods:", dict(outcomes), flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (compiled, planted, random)}
    with threadpool_limits(1):
        for chosen in sys.argv[1:] or parts:
            parts[chosen]()
