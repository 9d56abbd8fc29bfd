"""CZ gates of one Floquet layer after routing on fake_boston, and the speed of rebinding it.

Run: python benchmarks/circuit_cost.py
"""

import time

from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeBoston

from xsff_qc.circuits._dense import step_angles
from xsff_qc.circuits._parameters import arrange_values
from xsff_qc.circuits._step import bound_circuit, compile_step, step_circuit, step_values
from xsff_qc.models import _builtin as builtin
from xsff_qc.models.dynamics._evolution import Evolution

LAYER = Evolution("floquet")
CASES = [
    ("S3 chain, L = 2", builtin.obrien_fendley(2), 18),
    ("XYZ chain, L = 5", builtin.xyz_chain(5), 12),
    ("Ashkin-Teller, L = 3", builtin.ashkin_teller(3), None),
    ("Hubbard, L = 3", builtin.hubbard(3), None),
    ("Kennedy-Tasaki, L = 2", builtin.kennedy_tasaki(2), None),
    ("Torus chain, L = 3", builtin.torus_chain(3), None),
    ("Bose-Hubbard, L = 4, 3 bosons", builtin.bose_hubbard(4, particles=3), None),
]


def rebinding_speedup(backend: FakeBoston) -> float:
    """Return the CPU time of transpiling a realisation over that of computing its values."""
    model = builtin.obrien_fendley(2)
    step = compile_step(model, LAYER)
    template = transpile(step_circuit(step), backend, seed_transpiler=0)
    start = time.process_time()
    arrange_values(template, {"step": step_values(step, step_angles(model, LAYER, 0, range(2000)))})
    rebinding = (time.process_time() - start) / 2000
    circuits = [bound_circuit(model, LAYER, 1, realization=k) for k in range(10)]
    start = time.process_time()
    transpile(circuits, backend, seed_transpiler=0, num_processes=1)
    return (time.process_time() - start) / 10 / rebinding


def main() -> None:
    backend = FakeBoston()
    print(f"{'One layer':32}{'CZ':>6}{'routed':>8}{'target':>8}{'sx, x':>8}")
    for name, model, target in CASES:
        step = compile_step(model, LAYER)
        counts = transpile(step_circuit(step), backend, seed_transpiler=0).count_ops()
        pulses = counts.get("sx", 0) + counts.get("x", 0)
        print(f"{name:32}{step.two_qubit_gates:6}{counts['cz']:8}{target or '-':>8}{pulses:8}")
    print(f"Rebinding is {rebinding_speedup(backend):.0f} times faster than transpiling anew.")


if __name__ == "__main__":
    main()
