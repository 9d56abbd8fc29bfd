"""Noiseless sampling on Aer, against one already transpiled circuit for each setting.

    python benchmarks/sampling.py

Everything runs on one thread, and times are CPU times.
"""

import sys
import time

import numpy as np
from qiskit_aer import AerSimulator
from threadpoolctl import threadpool_limits

from xsff_qc._base._tasks import Execution
from xsff_qc.measurement._pubs import build_pubs
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.protocol._load import load_protocol
from xsff_qc.simulators._numpy_sampler import sample_numpy
from xsff_qc.simulators._sampling import sample_aer
from xsff_qc.workflow._setup import set_up

STEPS, SHOTS, SPEEDUP = 32, 64, 20
CASES = [("s3-chain", 2), ("s3-chain", 3), ("ashkin-teller", 3)]


def design(name, sites, settings):
    overrides = {
        "model.sites": sites,
        "evolution.layers": 1,
        "evolution.times": [STEPS],
        "evolution.window": [STEPS, STEPS],
        "ensemble.realizations": 1,
        "measurement.settings": settings,
        "measurement.shots": SHOTS,
    }
    setup = set_up(load_protocol(name, overrides, method="aer"))
    return draw_schedule(setup.protocol, setup.symmetry), setup.protocol, setup.symmetry


def seconds(function, *arguments):
    """Return the better of two runs, the first of which also warms the caches."""
    times = []
    for _ in range(2):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def ours(name, sites, settings):
    """Time the whole call, the building of its circuits included."""
    return seconds(sample_aer, *design(name, sites, settings), None, Execution(workers=1))


def one_circuit_each(name, sites):
    """Time Aer alone, on circuits that are already transpiled and bound, in one call."""
    schedule, protocol, symmetry = design(name, sites, 30)
    pubs = build_pubs(schedule, protocol, symmetry)
    circuits = [pub.circuit.assign_parameters(row) for pub in pubs for row in pub.values]
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    return seconds(lambda: simulator.run(circuits, shots=SHOTS).result()) / len(circuits)


def main():
    met = True
    print(f"Milliseconds for a setting of {SHOTS} shots and {STEPS} steps")
    for name, sites in CASES:
        arguments = design(name, sites, 4000)
        each, plain = ours(name, sites, 4000) / 4000, one_circuit_each(name, sites)
        numpy = seconds(sample_numpy, *arguments) / 4000
        met &= plain / each >= SPEEDUP
        print(
            f"  {name}, {arguments[0].num_qubits} qubits: one circuit each {1e3 * plain:.1f}, "
            f"ours {1e3 * each:.2f}, NumPy {1e3 * numpy:.3f}; "
            f"{plain / each:.0f} times faster (target: {SPEEDUP})"
        )
    counts = [2000, 8000, 32000]
    times = [ours(*CASES[0], count) for count in counts]
    exponent = np.polyfit(np.log(counts), np.log(times), 1)[0]
    print(", ".join(f"{n:,} settings {t:.2f} s" for n, t in zip(counts, times, strict=True)))
    print(f"The time grows as the settings to the power {exponent:.2f} (linear: under 1.1)")
    return 0 if met and exponent < 1.1 else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
