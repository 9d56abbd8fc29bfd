"""How `xsff symmetries` grows with size, and whether it finds all that Qiskit does."""

import json
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Z2Symmetries
from threadpoolctl import threadpool_limits

from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.group._stabiliser_chain import generated
from xsff_qc.certificate.lie._lie_group import connected_group
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.certificate.terms._invariants import KeptTerms
from xsff_qc.protocol import as_protocol, make_protocol

XSFF = str(Path(sys.executable).with_name("xsff"))
SIZES, ROUNDS = (4, 36), 3
HAMILTONIANS = 40


def command_seconds(sites):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [XSFF, "symmetries", "paper-s3-chain", "--set", f"model.sites={sites}", "--json"]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    assert found["group"]["small_group_id"] == [6, 1]
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def search_seconds(sites):
    model = make_protocol("paper-s3-chain", {"model.sites": sites}).model
    start = time.process_time()
    assert find_product_symmetry(model).name == "S3"
    return time.process_time() - start


def potts():
    for label, seconds in (("command", command_seconds), ("search alone", search_seconds)):
        small, large = (statistics.median(seconds(n) for _ in range(ROUNDS)) for n in SIZES)
        print(
            f"Potts chain, {label}: {small:.2f} CPU-s on {SIZES[0]} sites, {large:.2f} on "
            f"{SIZES[1]}: {large / small:.1f} times (target: at most 15)"
        )


def random_hamiltonian(seed):
    """Strings of up to 2, 4 or all qubits, with equal or random coefficients."""
    rng = np.random.default_rng(seed)
    qubits = int(rng.integers(4, 25))
    weight, strings = (2, 4, qubits)[seed % 3], set()
    for _ in range(rng.integers(qubits, 2 * qubits)):
        letters = np.full(qubits, "I")
        where = rng.choice(qubits, rng.integers(1, weight + 1), replace=False)
        letters[where] = rng.choice(list("XYZ"), len(where))
        strings.add("".join(letters))
    return SparsePauliOp(sorted(strings), rng.normal(size=len(strings)) if seed % 2 else None)


def holds(model, found, paulis):
    """Return whether each Pauli string is a product of what was found, up to a phase."""
    connected = connected_group(KeptTerms(model, Clock()), Clock())

    def pinned(operation):
        return connected.keeping_rho(operation.site_map())

    group, sites = generated(connected, map(pinned, found.operators)), range(len(connected.frames))
    strings = (tuple(pauli[site].to_matrix() for site in sites) for pauli in paulis)
    return [pinned(ProductOperation(string, tuple(sites))) in group for string in strings]


def paulis():
    held, finished, more, seconds = [], 0, 0, []
    for seed in range(HAMILTONIANS):
        hamiltonian = random_hamiltonian(seed)
        model, start = as_protocol(hamiltonian).model, time.process_time()
        found = find_product_symmetry(model)
        seconds.append(time.process_time() - start)
        theirs = Z2Symmetries.find_z2_symmetries(hamiltonian).symmetries
        held += holds(model, found, theirs)
        finished += found.finished
        more += bool(found.charges) or found.group.order > 2 ** len(theirs)
    print(
        f"{HAMILTONIANS} random Pauli Hamiltonians: the group holds {sum(held)} of Qiskit's "
        f"{len(held)} strings (target: all), and is larger for {more}. {finished} searches "
        f"finished, in {statistics.median(seconds):.2f} CPU-s (median), {max(seconds):.1f} at most."
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        potts()
        paulis()
