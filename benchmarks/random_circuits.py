"""Random circuits from Aer's shots with default settings: verdicts, controls and device costs.

Times are CPU seconds in one process.

Run: python benchmarks/random_circuits.py [verdicts] [devices] [costs] [controls]
"""

import sys
import tempfile
import time
from pathlib import Path

from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties

import xsff_qc as xq

RANDOM = {"evolution.kind": "random", "run.method": "aer"}
SMALL = {"Ising, 3": ("ising-chain", {}), "XYZ, 4": ("xyz-chain", {"model.sites": 4})}
SMALL["Potts, 2"] = "s3-chain", {}
DEVICES = ("fake_boston", "fake_torino")


def show(name, make):
    start = time.process_time()
    result = make()
    seconds, figures = time.process_time() - start, result.diagnostics
    print(f"{name}: {result.verdict} in {seconds:.0f} s; window {result.curves.window}", end="")
    print(f", {figures['settings']:,.0f} settings", end="")
    print(f", fidelity {figures.get('mean_fidelity_in_window', 1):.2f}\n  {result.summary}")
    for solution in result.solutions[:4]:
        print(f"  {solution.kind}: {[group.name for group in solution.groups]}")
    sys.stdout.flush()


def run(source, settings, **options):
    return xq.run(xq.make_protocol(source, settings), workers=1, **options)


def verdicts():
    cases = dict(SMALL)
    cases["Tetrahedral, 3"] = "tetrahedral-chain", {"model.sites": 3}
    for name, (source, size) in cases.items():
        show(name, lambda source=source, size=size: run(source, RANDOM | size))
    with tempfile.TemporaryDirectory() as folder:
        plateaus, random = Path(folder, "plateaus"), Path(folder, "random")
        alone = {"run.method": "aer", "search.certify": False}
        show("Chiral clock, 2", lambda: run("chiral-clock", RANDOM | alone, out=random))
        show("Its plateaus", lambda: run("chiral-clock", alone, out=plateaus))
        show("Joined", lambda: xq.analyze(plateaus, random))


def devices():
    for backend in DEVICES:
        for name, (source, size) in SMALL.items():
            settings = RANDOM | size | {"run.backend": backend}
            show(f"{name} on {backend}", lambda s=source, given=settings: run(s, given))


def costs():
    """Print what `plan` recommends for each kind of run."""
    for name, (source, size) in (SMALL | {"Ashkin-Teller, 3": ("ashkin-teller", {})}).items():
        for kind in ("random", "floquet"):
            settings = size | {"evolution.kind": kind, "run.backend": DEVICES[0]}
            numbers = xq.plan(xq.make_protocol(source, settings)).to_json()
            if best := numbers["recommended"]:
                last = next(t for t in numbers["times"] if t["steps"] == best["window"][1])
                seconds = best["cost"]["qpu_seconds"]
                print(f"{name}, {kind}: {last['two_qubit_gates']} two-qubit gates, {seconds:.0f} s")
            print(f"{name}, {kind}: {numbers['summary']}", flush=True)


def line_device(error):
    """Return five qubits in a line, whose CZ gates all have this error."""
    backend = GenericBackendV2(
        5, ["rz", "sx", "x", "cz"], coupling_map=CouplingMap.from_line(5), seed=0
    )
    for bond, known in list(backend.target["cz"].items()):
        properties = InstructionProperties(known.duration, error)
        backend.target.update_instruction_properties("cz", bond, properties)
    return backend


def controls():
    show("One Potts layer", lambda: run("s3-chain", RANDOM | {"evolution.times": [1]}))
    disorder = {"normal": [1, 0.25]}
    terms = [
        xq.term([[1, "X", "X"], [1, "Y", "Y"]], coupling=disorder),
        xq.term("Z Z", coupling=disorder),
    ]
    for sites in (3, 4):
        xxz = xq.define_model(sites=sites, dimension=2, terms=terms, generators=["Z"])
        show(f"XXZ over Z2, {sites}", lambda xxz=xxz: run(xxz, RANDOM))
    for name, source, depth, error in (
        ("Ising", "ising-chain", 4, 0.08),
        ("Potts", "s3-chain", 6, 0.013),
    ):
        settings = RANDOM | {"evolution.times": [depth], "search.certify": False}
        device = line_device(error)
        show(f"{name}, noisy", lambda s=source, g=settings, b=device: run(s, g, backend=b))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (verdicts, devices, costs, controls)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
