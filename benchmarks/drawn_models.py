"""Small models drawn from a seed, so that no constant of the package was set on them."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from xsff_qc import Model, define_model, term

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
        conserved = sum(all(commute(s, other) for other in strings) for s in everything)
        if conserved <= 4 and not all(commute(s, other) for s in strings for other in strings):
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
    return define_model(sites=sites, dimension=2, terms=terms, generators=generators)


def commute(first, second):
    return sum("I" not in (a, b) and a != b for a, b in zip(first, second, strict=True)) % 2 == 0


def planted_model(rng, dimension):
    """Return random bonds, real or complex, averaged over a group that is partly declared."""
    groups = ON_QUBITS if dimension == 2 else ON_QUTRITS
    generators = groups[rng.integers(len(groups))]
    elements, phase = [np.eye(dimension)], 1j * rng.integers(2)
    for element in elements:
        images = (generator @ element for generator in generators)
        elements += [m for m in images if not any(np.allclose(m, known) for known in elements)]
    terms = []
    for _ in range(3):
        matrix = rng.normal(size=(dimension**2, dimension**2, 2)) @ [1, phase]
        pairs = [reduce(np.kron, [element] * 2) for element in elements]
        mean = np.mean([u @ (matrix + matrix.conj().T) @ u.conj().T for u in pairs], axis=0)
        terms.append(term(mean / np.abs(mean).max(), coupling=DISORDER))
    declared = generators[:1] if len(elements) > 1 and rng.random() < 0.8 else []
    return define_model(sites=5 - dimension, dimension=dimension, terms=terms, generators=declared)


def clock_model(rng):
    """Return two clocks with a random phase, or none, on the bond and on the fields."""
    bond, field = np.exp(1j * rng.uniform(0.2, 0.8, 2) * rng.integers(2, size=2))
    options = {"coupling": DISORDER, "hermitian_conjugate": True}
    terms = [term([[bond, "Z", "Zdag"]], **options), term([[field, "X"]], **options)]
    return define_model(sites=2, dimension=3, terms=terms, generators=["X"])


def draw_model(rng, *, shallow: bool) -> tuple[str, Model]:
    """Return a family's name and one of its models. A qutrit bond is too deep to be ``shallow``."""
    families = {
        "Pauli": pauli_model,
        "qubits": lambda rng: planted_model(rng, 2),
        "clock": clock_model,
    }
    if not shallow:
        families["qutrits"] = lambda rng: planted_model(rng, 3)
    name = str(rng.choice(list(families)))
    return name, families[name](rng)
