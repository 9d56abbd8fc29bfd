"""Small models drawn from a seed, each with the group that was planted in it.

No constant of the package was set on them, and the group owes nothing to its searches: a draw is
kept only if, by a dense null space, the planted operators span all that commutes with the terms.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from xsff_qc import Model, define_model, term
from xsff_qc.models import local_matrix

DISORDER = {"normal": [1, 0.5]}
PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
SHIFT, CLOCK = np.roll(np.eye(3), 1, axis=0), np.diag(np.exp(2j * np.pi * np.arange(3) / 3))


def rotation(order):
    cosine, sine = np.cos(2 * np.pi / order), np.sin(2 * np.pi / order)
    return np.array([[cosine, -sine], [sine, cosine]])


# The generators of a group on one site.
ON_QUBITS = [[PAULIS["I"]], [PAULIS["Z"]], [rotation(3), PAULIS["Z"]], [rotation(4), PAULIS["Z"]]]
ON_QUTRITS = [
    [np.diag([1, 1, -1])],
    [SHIFT],
    [SHIFT, np.eye(3)[[0, 2, 1]]],
    [np.diag([1, -1, -1]), np.diag([-1, 1, -1])],
    [np.diag([1, -1, -1]), SHIFT],
    [block_diag(1, rotation(4))],
    [block_diag(1, rotation(4)), np.diag([1, 1, -1])],
]
# The Small Groups id of each group that can be planted, by the sorted orders of its elements.
GROUP_IDS = {
    (1,): (1, 1),
    (1, 2): (2, 1),
    (1, 3, 3): (3, 1),
    (1, 2, 4, 4): (4, 1),
    (1, 2, 2, 2): (4, 2),
    (1, 2, 2, 2, 3, 3): (6, 1),
    (1, 2, 2, 2, 2, 2, 4, 4): (8, 3),
    (1, 2, 2, 2, *[3] * 8): (12, 3),
}


@dataclass(frozen=True)
class Planted:
    """A model's whole unitary symmetry, with global phases left out.

    Attributes:
        group: Its Small Groups id.
        projective: Whether two of its elements commute only up to a phase.
        hidden: Whether it is larger than the group that the model declares.
    """

    group: tuple[int, int]
    projective: bool
    hidden: bool


def pauli_model(rng):
    """Return neighbouring Pauli terms that commute with up to two strings, one perhaps declared."""
    while True:
        sites = int(rng.integers(2, 4))
        hidden = [tuple(rng.choice(list("IXYZ"), sites)) for _ in range(rng.integers(3))]
        pairs = (p for p in product("IXYZ", repeat=2) if p != ("I", "I"))
        local = {("I",) * k + p + ("I",) * (sites - k - 2) for p in pairs for k in range(sites - 1)}
        allowed = [s for s in sorted(local) if all(commute(s, other) for other in hidden)]
        strings = [string for string in allowed if rng.random() < 0.6]
        everything = product("IXYZ", repeat=sites)
        conserved = [s for s in everything if all(commute(s, other) for other in strings)]
        if len(conserved) <= 4 and not all(commute(*pair) for pair in product(strings, repeat=2)):
            break
    terms = [
        term(
            " ".join(letter for letter in string if letter != "I"),
            on=[[k for k, letter in enumerate(string) if letter != "I"]],
            coupling=DISORDER,
        )
        for string in strings
    ]
    declared = [s for s in hidden[: rng.integers(2)] if set(s) != {"I"}]
    generators = [{"operators": [PAULIS[letter] for letter in string]} for string in declared]
    model = define_model(sites=sites, dimension=2, terms=terms, generators=generators)
    return model, [reduce(np.kron, [PAULIS[letter] for letter in s]) for s in conserved]


def commute(first, second):
    return sum("I" not in (a, b) and a != b for a, b in zip(first, second, strict=True)) % 2 == 0


def planted_model(rng, dimension):
    """Return random bonds, real or complex, averaged over a group that is partly declared."""
    groups = ON_QUBITS if dimension == 2 else ON_QUTRITS
    generators = groups[rng.integers(len(groups))]
    elements, phase = up_to_phases(generators, dimension), 1j * rng.integers(2)
    terms = []
    for _ in range(3):
        matrix = rng.normal(size=(dimension**2, dimension**2, 2)) @ [1, phase]
        pairs = [reduce(np.kron, [element] * 2) for element in elements]
        mean = np.mean([u @ (matrix + matrix.conj().T) @ u.conj().T for u in pairs], axis=0)
        terms.append(term(mean / np.abs(mean).max(), coupling=DISORDER))
    declared = generators[:1] if len(elements) > 1 and rng.random() < 0.8 else []
    sites = 5 - dimension
    model = define_model(sites=sites, dimension=dimension, terms=terms, generators=declared)
    return model, [reduce(np.kron, [generator] * sites) for generator in generators]


def clock_model(rng):
    """Return two clocks with a random phase, or none, on the bond and on the fields."""
    bond, field = np.exp(1j * rng.uniform(0.2, 0.8, 2) * rng.integers(2, size=2))
    options = {"coupling": DISORDER, "hermitian_conjugate": True}
    terms = [term([[bond, "Z", "Zdag"]], **options), term([[field, "X"]], **options)]
    planted = [SHIFT, np.eye(3)[[0, 2, 1]]] if bond == field == 1 else [SHIFT]
    model = define_model(sites=2, dimension=3, terms=terms, generators=["X"])
    return model, [np.kron(generator, generator) for generator in planted]


def proportional(first, second):
    """Whether two unitaries differ only by a phase."""
    return np.isclose(abs(np.vdot(first, second)), len(first))


def up_to_phases(generators, size):
    """Return one matrix for each element of the generated group, with global phases left out."""
    elements = [np.eye(size)]
    for element in elements:
        for image in (generator @ element for generator in generators):
            if not any(proportional(image, known) for known in elements):
                elements.append(image)
    return elements


def commutant_dimension(model):
    """Return that of the matrices which commute with every term. Terms act on adjacent sites."""
    levels, sites = model.space.dimensions[0], len(model.space.dimensions)
    one, commutators = np.eye(levels**sites), []
    for each in model.terms:
        left, right = (
            np.eye(levels ** each.sites[0]),
            np.eye(levels ** (sites - 1 - each.sites[-1])),
        )
        matrix = reduce(np.kron, [left, local_matrix(model.space, each).toarray(), right])
        commutators.append(np.kron(matrix, one) - np.kron(one, matrix.T))
    return one.size - np.linalg.matrix_rank(np.vstack(commutators), tol=1e-8)


def whole_symmetry(model, generators) -> Planted | None:
    """Describe the generated group; None if the model has more symmetry, or lacks an irrep."""
    size = len(generators[0])
    elements = up_to_phases(generators, size)
    span = np.linalg.matrix_rank([element.ravel() for element in elements])
    if not len(elements) == span == commutant_dimension(model):
        return None
    orders = sorted(len(up_to_phases([element], size)) for element in elements)
    projective = any(
        proportional(a @ b, b @ a) and not np.allclose(a @ b, b @ a)
        for a, b in product(elements, repeat=2)
    )
    declared = up_to_phases([reduce(np.kron, g.local) for g in model.generators], size)
    return Planted(GROUP_IDS[tuple(orders)], projective, len(declared) < len(elements))


def draw_model(rng, *, shallow: bool) -> tuple[str, Model, Planted]:
    """Return a family's name, a model and its group. A qutrit bond is not ``shallow``."""
    families = {
        "Pauli": pauli_model,
        "qubits": lambda rng: planted_model(rng, 2),
        "clock": clock_model,
    }
    if not shallow:
        families["qutrits"] = lambda rng: planted_model(rng, 3)
    name = str(rng.choice(list(families)))
    while True:
        model, generators = families[name](rng)
        if planted := whole_symmetry(model, generators):
            return name, model, planted
