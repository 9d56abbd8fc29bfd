"""Hide a symmetry so that it is no product, and see whether it comes back.

    python benchmarks/round_trips.py [--cases 10] [--seed 0]

A case is right if the operators commute with the dense terms and generate what was hidden, with
its name. It is wrong if anything that is reported is false, and otherwise not found. A control
hides nothing, so it is right only if nothing is reported.
"""

import argparse
import itertools
import time
from collections import Counter
from dataclasses import replace
from functools import partial, reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, PauliList, SparsePauliOp, random_clifford
from scipy.stats import unitary_group

from xsff_qc import make_protocol
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.clifford._find import find_cliffords
from xsff_qc.certificate.fusion._split import split_commutant
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.models import (
    Distribution,
    Factor,
    Model,
    Product,
    Space,
    Term,
    hamiltonian_model,
    term_matrix,
)
from xsff_qc.symmetry import resolve_symmetry

DISORDER = Distribution("normal", (1.0, 0.3))
X, Z, SHIFT = np.eye(2)[::-1], np.diag([1.0, -1.0]), np.roll(np.eye(3), 1, axis=0)
GROUPS = {  # generators on one site, and the number of sites
    "Z2": ([X], 6),
    "Z3": ([SHIFT], 4),
    "Z2 × Z2": ([X, Z], 6),
    "S3": ([SHIFT, np.eye(3)[[0, 2, 1]]], 4),
    "A4": ([SHIFT, np.diag([1.0, -1.0, -1.0])], 4),
}


def closure(generators):
    """The group of some matrices, up to phases."""
    found = [np.eye(len(generators[0]))]
    for element in found:
        for product in (g @ element for g in generators):
            if all(abs(np.vdot(known, product)) < len(product) - 1e-6 for known in found):
                found.append(product)
    return found


def commutes(matrix, terms):
    return all(abs(matrix @ h - h @ matrix).max() < 1e-7 * abs(h).max() for h in terms)


def dense_model(dimensions, terms):
    """Each term is (sites, matrix), and has a coupling of its own."""
    made = (Term("h", (Product(1, (Factor(tuple(at), h + 0j),)),), DISORDER) for at, h in terms)
    return Model(Space(tuple(dimensions)), tuple(made))


def hidden_group(name, ring, layer, rng):
    """Return a generic chain with a group, behind site bases and perhaps gates; and the group."""
    generators, sites = GROUPS[name]
    q, local = len(generators[0]), closure(generators)
    cells = [unitary_group.rvs(q, random_state=rng) for _ in range(sites)]
    cells = [np.kron(*cells[j : j + 2]) for j in range(0, sites, 2)]
    if layer:
        cells = [unitary_group.rvs(q * q, random_state=rng) @ cell for cell in cells]
    terms, count = [], len(cells)
    for cell, _ in itertools.product(range(count if ring and count > 2 else count - 1), range(3)):
        pair = cell, (cell + 1) % count
        h = rng.normal(size=(q**4, q**4, 2)) @ [1, 1j]
        images = [reduce(np.kron, [u] * 4) for u in local]
        h = sum(u @ (h + h.conj().T) @ u.conj().T for u in images)
        frame = np.kron(*(cells[k] for k in pair))
        terms.append(([2 * k + j for k in pair for j in (0, 1)], frame @ h @ frame.conj().T))
    frame = reduce(np.kron, cells)
    group = [frame @ reduce(np.kron, [u] * sites) @ frame.conj().T for u in local]
    return dense_model([q] * sites, terms), group


def split(model):
    found = find_product_symmetry(model)
    return found, split_commutant(model, resolve_symmetry(model), found, Clock())


def group_trip(rng, case, layer=True):
    name = list(GROUPS)[case % len(GROUPS)]
    model, group = hidden_group(name, bool(rng.integers(2)), layer, rng)
    found, result = split(model)
    if not layer:
        return "right" if found.name == name and result.fusion is None else "wrong"
    if result.fusion is None:
        return "not found"
    terms = [term_matrix(model.space, term).toarray() for term in model.terms]
    matrices = [operator.to_matrix() for operator in result.operators]
    overlaps = abs(np.einsum("aij,bij->ab", np.conj(group[1:]), matrices)) / len(terms[0])
    same = len(matrices) == len(group) - 1 and np.allclose(overlaps.max(axis=1), 1)
    kept = all(commutes(matrix, terms) for matrix in matrices)
    return "right" if same and kept and result.fusion.title == name else "wrong"


def in_random_bases(model, rng):
    frames = [unitary_group.rvs(q, random_state=rng) for q in model.space.dimensions]

    def turned(factor):
        frame = reduce(np.kron, [frames[site] for site in factor.sites])
        return Factor(factor.sites, frame @ factor.matrix @ frame.conj().T)

    def products(term):
        return tuple(Product(p.coefficient, tuple(map(turned, p.factors))) for p in term.products)

    return Model(model.space, tuple(replace(t, products=products(t)) for t in model.terms))


def gauged_chain(group, sites, rng):
    """A ring whose site holds an element of a group. Its Wilson loops obey the rules of Rep(G)."""
    elements = closure(group)
    table = [
        [np.argmax([abs(np.vdot(c, a @ b)) for c in elements]) for b in elements] for a in elements
    ]
    table, unit = np.array(table), np.eye(len(elements))
    terms = []
    for site, g in itertools.product(range(sites), range(1, len(group) + 1)):
        hop = np.exp(1j * rng.random()) * np.kron(unit[table[:, g]], unit[:, table[g]])
        terms.append(([site, (site + 1) % sites], hop + hop.conj().T))
        terms.append(([site], np.diag(rng.normal(size=len(unit)))))
    return dense_model([len(unit)] * sites, terms)


def fusion_trip(rng, case):
    model, name, square = (
        (gauged_chain(GROUPS["S3"][0], 3, rng), "Rep(S3)", lambda w, g: 1 + g + w)
        if case % 2
        else (make_protocol("cz-chain", {"model.sites": 6}).model, "Z2", lambda w, g: 1)
    )
    model = in_random_bases(model, rng)
    result = split(model)[1]
    if result.fusion is None:
        return "not found"
    terms = [term_matrix(model.space, term).toarray() for term in model.terms]
    (matrix,) = (operator.to_matrix() for operator in result.operators)
    values = np.linalg.eigvalsh(matrix)
    ruled = np.isclose(values**2, square(values, 1)) | np.isclose(values**2, square(values, -1))
    return (
        "right"
        if ruled.all() and commutes(matrix, terms) and result.fusion.name == name
        else "wrong"
    )


def planted_sum(rng, case, qubits):
    """Return a random Pauli sum that a product of Cliffords keeps, and that product."""
    circuit = QuantumCircuit(qubits)
    if case % 3 < 2:
        circuit.h(range(qubits))
    if case % 3 == 1:
        circuit.s(range(qubits))
    for site in range(qubits - 1) if case % 3 == 2 else ():
        circuit.swap(site, site + 1)
    labels = ["".join(rng.choice(list("IXYZ"), qubits)) for _ in range(4 * qubits)]
    strings, values, total = PauliList(labels), rng.normal(size=len(labels)), 0
    for _ in range([2, 3, qubits][case % 3]):
        total += SparsePauliOp(strings, values)
        strings = strings.evolve(Clifford(circuit), frame="s")
    return total.simplify(), Clifford(circuit)


def clifford_trip(rng, case):
    qubits = int(rng.integers(4, 8))
    total, planted = planted_sum(rng, case, qubits)
    hiding = random_clifford(qubits, seed=rng)
    total = SparsePauliOp(total.paulis.evolve(hiding, frame="s"), total.coeffs)
    model = hamiltonian_model(total)
    operators, _ = find_cliffords(model, find_product_symmetry(model), Clock())
    matrices = [Operator(operator.circuit).data for operator in operators]
    if not all(commutes(matrix, [total.to_matrix()]) for matrix in matrices):
        return "wrong"
    truth = hiding.adjoint().compose(planted).compose(hiding).to_matrix()
    reached = closure(matrices) if matrices else []
    return "right" if any(abs(np.vdot(truth, m)) > len(m) - 1e-6 for m in reached) else "not found"


def ring_of(qubits, *terms):
    placed = [(p, (j + np.arange(len(p))) % qubits, c) for p, c in terms for j in range(qubits)]
    return hamiltonian_model(SparsePauliOp.from_sparse_list(placed, qubits))


def control(rng, case):
    qubits = int(rng.integers(5, 9))
    if case % 4 == 0:
        model = ring_of(qubits, ("ZZ", 1), ("X", 0.9))
    elif case % 4 == 1:
        model = ring_of(qubits, ("XX", 1), ("YY", 1), ("ZZ", 0.7), ("ZIZ", rng.uniform(0.2, 0.6)))
    elif case % 4 == 2:
        model = ring_of(qubits, *((p, rng.normal()) for p in ("XY", "ZZ", "XZX", "Y", "Z")))
    else:
        draws = rng.normal(size=(qubits, 4, 4, 2)) @ [1, 1j]
        bonds = [([j, (j + 1) % qubits], h + h.conj().T) for j, h in enumerate(draws)]
        model = dense_model([2] * qubits, bonds)
    found, result = split(model)
    return "wrong" if result.fusion or find_cliffords(model, found, Clock())[0] else "right"


FAMILIES = {
    "A group behind site bases": partial(group_trip, layer=False),
    "A group behind a layer of two-site gates": group_trip,
    "CZ and Rep(S3) behind site bases": fusion_trip,
    "A product behind a random Clifford": clifford_trip,
    "Controls": control,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Family | Right | Wrong | Not found | CPU seconds a case |\n|---|---|---|---|---|")
    for index, (family, trip) in enumerate(FAMILIES.items()):
        start, cases = time.process_time(), range(options.cases)
        counts = Counter(trip(np.random.default_rng([options.seed, index, k]), k) for k in cases)
        figures = " | ".join(str(counts[key]) for key in ("right", "wrong", "not found"))
        print(f"| {family} | {figures} | {(time.process_time() - start) / len(cases):.1f} |")
    model, start = ring_of(100, ("ZZ", 1), ("X", 1)), time.process_time()
    found = find_product_symmetry(model)
    middle, (duality,) = time.process_time(), find_cliffords(model, found, Clock())[0]
    ratio = (time.process_time() - middle) / (middle - start)
    print(f"\nKramers-Wannier on 100 qubits: {duality.description}.")
    print(f"It takes {ratio:.2f} times the {middle - start:.2f} s of the search for products.")


if __name__ == "__main__":
    main()
