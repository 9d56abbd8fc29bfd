"""Pauli sums on lattices, for the tests and the benchmarks."""

import itertools

import numpy as np
from qiskit.quantum_info import SparsePauliOp


def toric_code(size):
    def edge(x, y, upright):
        return 2 * (x % size * size + y % size) + upright

    strings = []
    for x, y in itertools.product(range(size), repeat=2):
        own = [edge(x, y, 0), edge(x, y, 1)]
        strings.append(("XXXX", [*own, edge(x - 1, y, 0), edge(x, y - 1, 1)], -1))
        strings.append(("ZZZZ", [*own, edge(x, y + 1, 0), edge(x + 1, y, 1)], -1))
    return SparsePauliOp.from_sparse_list(strings, 2 * size**2)


def torus(size, bonds, field=0.0):
    """The same strings on every bond of a square lattice, and X on every site."""
    sites = np.arange(size**2).reshape(size, size)
    pairs = (zip(sites.flat, np.roll(sites, 1, axis).flat, strict=True) for axis in (0, 1))
    strings = [(letters, pair, -1) for pair in itertools.chain(*pairs) for letters in bonds]
    strings += [("X", [j], field) for j in sites.flat if field]
    return SparsePauliOp.from_sparse_list(strings, size**2)


def honeycomb(size):
    """Kitaev's model."""
    strings = [
        (letters, [2 * (x * size + y), 2 * ((x + a) % size * size + (y + b) % size) + 1], 1)
        for x, y in itertools.product(range(size), repeat=2)
        for letters, a, b in (("XX", 0, 0), ("YY", 1, 0), ("ZZ", 0, 1))
    ]
    return SparsePauliOp.from_sparse_list(strings, 2 * size**2)
