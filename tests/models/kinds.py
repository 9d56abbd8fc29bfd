"""One small model of each kind of site and space, beside its Hamiltonian written out by hand."""

import itertools
from typing import NamedTuple

import numpy as np

from tests.models.written_out import X, Y, Z, at, kron, plus_adjoint
from xsff_qc.models.tables._define import define_model, term

LOWER = np.array([[0.0, 1], [0, 0]])
EXCHANGE = [[1, "Sx", "Sx"], [1, "Sy", "Sy"], [1, "Sz", "Sz"]]
HOPPING = [[-1, "cdag_up", "c_up"], [-1, "cdag_dn", "c_dn"]]


class Kind(NamedTuple):
    """``kept`` marks the model's states among those of the matrices, in the same order."""

    model: object
    hamiltonian: np.ndarray
    generators: list
    kept: np.ndarray | slice = slice(None)

    def restricted(self, matrix):
        return matrix[self.kept][:, self.kept]


def lowering(modes):
    """One for each two-level mode. Only an ``f`` has a string, and only over the others."""
    strings = [Z if kind == "f" else np.eye(2) for kind in modes]
    return [
        kron(
            *(strings[:k] if kind == "f" else [np.eye(2**k)]),
            LOWER,
            np.eye(2 ** len(modes[k + 1 :])),
        )
        for k, kind in enumerate(modes)
    ]


def moving(modes, images):
    """The unitary that takes the creation operator of mode k to that of ``images[k]``."""
    columns = np.eye(2 ** len(modes))[:, :1]
    lower = lowering(modes)
    for image in reversed(images):
        columns = np.hstack([columns, lower[image].T @ columns])
    return columns


def spin(raising):
    return [
        plus_adjoint(raising) / 2,
        plus_adjoint(-0.5j * raising),
        (raising @ raising.T - raising.T @ raising) / 2,
    ]


def dot(first, second):
    return sum(a @ b for a, b in zip(first, second, strict=True))


def number(c):
    return c.T @ c


def ring(sites):
    return [(j, (j + 1) % sites) for j in range(sites)]


def kondo():
    terms = [term(HOPPING, on="legs", hermitian_conjugate=True), term(EXCHANGE, on="rungs")]
    model = define_model(
        lattice="ladder",
        size=2,
        statistics=["fermion", "spin"],
        dimension=[4, 2],
        terms=terms,
        generators=["reflection", "parity"],
    )
    c = lowering("ffsffs")
    h = -plus_adjoint(c[0].T @ c[3] + c[1].T @ c[4])
    h = h + sum(dot(spin(c[k].T @ c[k + 1]), spin(c[k + 2])) for k in (0, 3))
    parity = kron(Z, Z, np.eye(2), Z, Z, np.eye(2))
    return Kind(model, h, [moving("ffsffs", [3, 4, 5, 0, 1, 2]), parity])


def holstein():
    terms = [
        term("cdag c", offsets=[0, 2], hermitian_conjugate=True, coupling=-1),
        term("n a", on=[[0, 1], [2, 3], [4, 5]], hermitian_conjugate=True, coupling=0.7),
        term([[1, "adag@0", "a@0"]], coupling=0.4),
    ]
    model = define_model(
        sites=6,
        statistics=["fermion", "boson"],
        dimension=2,
        particles=2,
        periodic=True,
        terms=terms,
        generators=[{"permutation": "translation", "step": 2}],
    )
    modes = lowering("fb" * 3)
    c, a = modes[::2], modes[1::2]
    h = sum(
        plus_adjoint(0.7 * number(c[i]) @ a[i] - c[i].T @ c[j]) + 0.4 * number(a[i])
        for i, j in ring(3)
    )
    kept = sum(map(number, c)).diagonal() == 2
    return Kind(model, h, [moving("fb" * 3, [2, 3, 4, 5, 0, 1])], kept)


def t_j():
    terms = [
        term(HOPPING, hermitian_conjugate=True),
        term([*EXCHANGE, [-0.25, "n", "n"]], coupling=0.4),
    ]
    model = define_model(
        sites=3,
        statistics="fermion",
        dimension=3,
        periodic=True,
        terms=terms,
        generators=["translation", "exp(i*pi*Sx)"],
    )
    c = lowering("f" * 6)
    spins = [spin(c[2 * j].T @ c[2 * j + 1]) for j in range(3)]
    n = [number(c[2 * j]) + number(c[2 * j + 1]) for j in range(3)]
    h = sum(
        0.4 * (dot(spins[i], spins[j]) - n[i] @ n[j] / 4)
        - plus_adjoint(c[2 * i].T @ c[2 * j] + c[2 * i + 1].T @ c[2 * j + 1])
        for i, j in ring(3)
    )
    flip = np.eye(4, dtype=complex)
    flip[1:3, 1:3] = 1j * X
    kept = np.max([count.diagonal() for count in n], axis=0) < 2
    return Kind(model, h, [moving("f" * 6, [2, 3, 4, 5, 0, 1]), kron(flip, flip, flip)], kept)


def magnetisation():
    model = define_model(
        sites=6,
        dimension=2,
        periodic=True,
        fixed={"Sz": 0},
        terms=[term(EXCHANGE), term("Z Z", offsets=[0, 2], coupling=0.3)],
        generators=["translation", "reflection", "X"],
    )
    spins = list(map(spin, lowering("s" * 6)))
    h = sum(dot(spins[i], spins[j]) + 0.3 * at(6, {i: Z, (i + 2) % 6: Z}) for i, j in ring(6))
    moves = [moving("s" * 6, images) for images in ([1, 2, 3, 4, 5, 0], [5, 4, 3, 2, 1, 0])]
    return Kind(model, h, [*moves, kron(*[X] * 6)], sum(s[2] for s in spins).diagonal() == 0)


def pxp():
    model = define_model(
        sites=5,
        dimension=2,
        periodic=True,
        constraints=["n n"],
        operators={"P": "I - n"},
        terms=[term("P X P"), term("n", coupling=0.3)],
        generators=["translation", "reflection"],
    )
    n = [at(5, {j: np.diag([0, 1])}) for j in range(5)]
    free = [np.eye(32) - count for count in n]
    h = sum(free[i - 1] @ at(5, {i: X}) @ free[j] + 0.3 * n[i] for i, j in ring(5))
    moves = [moving("s" * 5, images) for images in ([1, 2, 3, 4, 0], [4, 3, 2, 1, 0])]
    return Kind(model, h, moves, sum(n[i] @ n[j] for i, j in ring(5)).diagonal() == 0)


def gauss_law():
    """Fermions on the even sites, and a Z₂ gauge field on the odd ones."""
    model = define_model(
        sites=6,
        dimension=2,
        statistics=["fermion", "spin"],
        periodic=True,
        constraints=[term([[1, "Z", "parity", "Z"], [-1, "I"]])],
        terms=[term("cdag X c", hermitian_conjugate=True), term("Z", coupling=0.6)],
        generators=[{"permutation": "translation", "step": 2}],
    )
    c = lowering("fs" * 3)
    h = sum(
        plus_adjoint(c[j].T @ at(6, {j + 1: X}) @ c[(j + 2) % 6]) + 0.6 * at(6, {j + 1: Z})
        for j in (0, 2, 4)
    )
    laws = [at(6, {(j - 1) % 6: Z, j: Z, j + 1: Z}).diagonal() == 1 for j in (0, 2, 4)]
    return Kind(model, h, [moving("fs" * 3, [2, 3, 4, 5, 0, 1])], np.all(laws, axis=0))


def syk():
    couplings = np.random.default_rng(0).normal(size=15)
    model = define_model(
        sites=3,
        statistics="fermion",
        generators=["parity"],
        terms=[term("gamma gamma gamma gamma", on="all", coupling=couplings)],
    )
    gammas = [at(3, dict.fromkeys(range(j), Z) | {j: p}) for j in range(3) for p in (X, Y)]
    products = map(np.linalg.multi_dot, itertools.combinations(gammas, 4))
    return Kind(model, np.tensordot(couplings, list(products), 1), [kron(Z, Z, Z)])


def particle_hole():
    model = define_model(
        sites=4,
        statistics="fermion",
        operators={"m": "n - I/2"},
        terms=[term("cdag c", hermitian_conjugate=True), term("m m", coupling=0.8)],
        generators=[{"operators": ["c + cdag", "c - cdag"]}, "reflection"],
    )
    c = lowering("ffff")
    m = [number(mode) - np.eye(16) / 2 for mode in c]
    h = sum(plus_adjoint(c[j].T @ c[j + 1]) + 0.8 * m[j] @ m[j + 1] for j in range(3))
    flip = np.linalg.multi_dot([mode + (-1) ** j * mode.T for j, mode in enumerate(c)])
    return Kind(model, h, [flip, moving("ffff", [3, 2, 1, 0])])


KINDS = [kondo, holstein, t_j, magnetisation, pxp, gauss_law, syk, particle_hole]
