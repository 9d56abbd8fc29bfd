"""`find_symmetries` beside Qiskit's `Z2Symmetries`, and how its time and memory grow.

    python benchmarks/pauli_sums.py [speed] [growth] [limit]

Times are CPU seconds, the least of three calls. The molecules are in ../shared/data, and are
skipped without it. A call includes reading the operator, the near miss, and operators of all kinds.
"""

import gzip
import itertools
import json
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Z2Symmetries
from symmetries import holds
from threadpoolctl import threadpool_limits

import xsff_qc as xq
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.protocol import as_protocol

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.certificate.pauli_models import honeycomb, toric_code, torus

MOLECULES = Path(__file__).resolve().parents[2] / "shared/data/molecules"
ROUNDS = 3


def ising(size):
    return torus(size, ["ZZ"], 0.7)


def noisy(operator):
    noise = 1e-8 * np.random.default_rng(0).normal(size=len(operator))
    return SparsePauliOp(operator.paulis, operator.coeffs * (1 + noise))


def all_pairs(qubits):
    bonds = [("ZZ", pair, 1) for pair in itertools.combinations(range(qubits), 2)]
    return SparsePauliOp.from_sparse_list(bonds + [("X", [j], 0.7) for j in range(qubits)], qubits)


def chain_on_a_chip():
    places = [3, 17, 60, 100]
    bonds = [("ZZ", pair, 1) for pair in itertools.pairwise(places)]
    return SparsePauliOp.from_sparse_list(bonds + [("X", [j], 0.7) for j in places], 127)


def molecules():
    found = {}
    for path in sorted(MOLECULES.glob("*.json.gz"), key=lambda path: path.stat().st_size):
        strings = json.loads(gzip.decompress(path.read_bytes()))
        values = [complex(*value) for value in strings.values()]
        found[path.name.removesuffix(".json.gz")] = SparsePauliOp(list(strings), values)
    return found


def timed(function, *arguments, **keys):
    """Return the result, and the least time of a few calls."""
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        result = function(*arguments, **keys)
        times.append(time.process_time() - start)
    return result, min(times)


def speed():
    cases = {f"Toric code {size} x {size}": toric_code(size) for size in (2, 3, 4, 6, 8)}
    cases |= {"Ising 20 x 20": ising(20), **(chemistry := molecules())}
    cases |= {
        "Ising 20 x 20, noise of 1e-8": noisy(ising(20)),
        "Classical Ising 8 x 8": torus(8, ["ZZ"]),
        "Heisenberg 3 x 3": torus(3, ["XX", "YY", "ZZ"]),
        "Heisenberg 10 x 10": torus(10, ["XX", "YY", "ZZ"]),
        "Kitaev honeycomb 6 x 6": honeycomb(6),
        "Ising on all pairs": all_pairs(30),
    }
    print("Target: a call takes at most 10 times Qiskit's plus 1 s, and holds all its strings.")
    print("| Model | Qubits | Strings | Qiskit | Call | Allowed | Strings held |")
    for name, operator in cases.items():
        theirs, seconds = timed(Z2Symmetries.find_z2_symmetries, operator)
        model = as_protocol(operator).model
        held = holds(model, find_product_symmetry(model), theirs.symmetries)
        for tolerance in (None, 1e-6) if name in chemistry else (None,):
            certificate, whole = timed(xq.find_symmetries, operator, tolerance=tolerance)
            row = (
                f"{name} at 1e-6" if tolerance else name,
                operator.num_qubits,
                len(operator),
                *(f"{each:.2f}" for each in (seconds, whole, 10 * seconds + 1)),
                f"{sum(held)} of {len(held)}",
            )
            missed = " MISSED" * (whole > 10 * seconds + 1 or not certificate.products.finished)
            print("|", " | ".join(map(str, row)), "|" + missed, flush=True)
    print(f"4 qubits on a chip of 127: {timed(xq.find_symmetries, chain_on_a_chip())[1]:.2f} s")


def cost(operator):
    """Return the seconds of one call, and the peak memory of another, since tracing is slow."""
    seconds = timed(xq.find_symmetries, operator)[1]
    tracemalloc.start()
    xq.find_symmetries(operator, time_limit=3600)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([len(operator), seconds, peak / 1e6])


def growth():
    pairs = {"Ising": (ising(10), ising(32)), "toric code": (toric_code(3), toric_code(10))}
    if chemistry := molecules():
        pairs["H2O to CO2"] = chemistry["H2O"], chemistry["CO2"]
    print("Target: at ten times the strings, time and memory grow about tenfold.")
    for name, pair in pairs.items():
        sides = zip(("strings", "s", "MB"), *map(cost, pair), strict=True)
        words = (f"{a:.4g} to {b:.5g} {unit} (x{b / a:.1f})" for unit, a, b in sides)
        print(f"{name}: {', '.join(words)}", flush=True)


def limit():
    """The limit is in wall time."""
    operator = toric_code(12)
    for seconds in (1, 3, 10):
        start = time.monotonic()
        certificate = xq.find_symmetries(operator, time_limit=seconds)
        bits = certificate.group.order.bit_length() - 1
        print(
            f"Toric code of 288 qubits, limit {seconds} s: {time.monotonic() - start:.1f} s, "
            f"{len(certificate.operators)} operators, order 2^{bits}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        xq.find_symmetries(ising(3))  # loads the modules
        for part in (speed, growth, limit):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part()
