"""The Lie solution: roots, multiplets, and the degeneracies that they leave unexplained."""

from itertools import combinations

import networkx as nx
import numpy as np

from xsff_qc._base import Ints, Reals, components
from xsff_qc.analysis import Constraints, Reply, distance_bounds, distances
from xsff_qc.bootstrap._solution import LieSolution
from xsff_qc.bootstrap.lie._classify import classify
from xsff_qc.bootstrap.lie._roots import RootSystem, find_root_system
from xsff_qc.bootstrap.lie._weights import weight_data
from xsff_qc.symmetry import tuple_label

# A discrete symmetry pairs up a fair share of all multiplets. Fewer are taken for accidents.
_BULK = 0.2

POOLED = "Sectors that share a charge are pooled, and repeat its branching row."
_TORUS = "The hidden group is compact, and the known charges span its maximal torus."
_MULTIPLETS = (
    "Every level that fills whole multiplets does so because of a symmetry.",
    "The global form is the group that acts faithfully at this system size.",
)


def infer_lie(constraints: Constraints) -> LieSolution:
    """Return the largest compact Lie algebra whose multiplets make up every level."""
    data = weight_data(constraints)
    system = find_root_system(data)
    present, characters = _present(system)
    counting = system.counting[present]
    counts = np.rint(counting @ data.states).astype(np.int64)

    algebra, name, projective_name = classify(system)
    assumptions = [_TORUS, *(_MULTIPLETS if system.positive else ())]
    if projective_name != name:
        assumptions.append(f"Up to overall phases, {name} acts as {projective_name}.")
    if pooled := bool((data.content.sum(axis=1) > 1).any()):
        assumptions.append(POOLED)
    plateau = counting @ data.plateau @ counting.T
    slack = np.abs(counting) @ data.tolerance @ np.abs(counting).T
    labels = [tuple_label(data.points[top] / data.denominator) for top in system.dominant[present]]
    discrete = _paired(plateau, slack, counts, labels, data.content[system.dominant[present]])
    if not system.positive and not discrete:
        discrete = _paired_sectors(constraints)
    # The mean number of other multiplets that share a multiplet's level.
    excess = plateau.sum() / counts.sum() - 1
    if system.positive and not discrete and excess > _BULK + slack.sum() / counts.sum():
        discrete = (
            f"On average a multiplet shares its level with {excess:.2g} others, which points to "
            "a further symmetry, discrete or with undeclared charges, or to integrability.",
        )
    steps = [sign * root.step / data.denominator for root in system.positive for sign in (1, -1)]
    return LieSolution(
        algebra=algebra,
        name=name,
        roots=tuple(tuple((step + 0.0).tolist()) for step in steps),
        multiplets=tuple(labels),
        dimensions=tuple(characters.sum(axis=0).tolist()),
        counts=tuple(counts.tolist()),
        branching=characters[data.content.argmax(axis=0)] * (data.content.sum(axis=0) > 0)[:, None],
        discrete=discrete,
        assumptions=tuple(assumptions),
        pooled=pooled,
    )


def multiplet_gram(constraints: Constraints) -> Ints:
    """Return Σ_α n_α n_αᵀ, where n_α counts each multiplet of `infer_lie` in an irrep α.

    ``constraints`` has B Bᵀ as its plateau. This is the identity if the Lie group is all there is.
    """
    data = weight_data(constraints)
    system = find_root_system(data)
    counting = system.counting[_present(system)[0]]
    return np.rint(counting @ data.plateau @ counting.T).astype(np.int64)


def _present(system: RootSystem) -> tuple[Ints, Ints]:
    """Return the highest weights that occur, by dimension, and their weight multiplicities."""
    present = np.flatnonzero(np.rint(system.counting @ system.data.states) > 0)
    characters = _characters(system)[:, present]
    order = np.argsort(characters.sum(axis=0), kind="stable")
    return present[order], characters[:, order]


def _characters(system: RootSystem) -> Ints:
    """Return the weight multiplicities of each highest weight's irrep, by (point, dominant)."""
    size = len(system.data.points)
    reflections = np.zeros((size, size), dtype=bool)
    for root in system.simple:
        reflections[np.arange(size), root.mirror] = True
    orbit_of = components(reflections)
    orbits = (orbit_of[:, None] == orbit_of[system.dominant]).astype(float)
    # A character is the Weyl-invariant function that counts as one multiplet.
    return np.rint(orbits @ np.linalg.inv(system.counting @ orbits)).astype(np.int64)


def _paired(
    plateau: Reals, slack: Reals, counts: Ints, labels: list[str], content: Ints
) -> tuple[str, ...]:
    """Describe multiplets that coincide at every level, unless N already pairs them."""
    close = distances(plateau) <= distance_bounds(slack)
    pairs = [
        (a, b)
        for a, b in combinations(range(len(counts)), 2)
        if counts[a] == counts[b]
        and close[a, b]
        and plateau[a, b] > slack[a, b]
        and not content[a] @ content[b]
    ]
    return _describe("Multiplets", pairs, counts.astype(float), labels)


def _paired_sectors(constraints: Constraints) -> tuple[str, ...]:
    """Describe equivalent sectors, which may have one charge and differ in N's finite part."""
    pairs = [(a, b) for a, b in np.argwhere(constraints.equivalent == Reply.YES) if a < b]
    return _describe("Sectors", pairs, constraints.benchmark, list(constraints.subgroup.sectors))


def _describe(
    noun: str, pairs: list[tuple[int, int]], sizes: Reals, labels: list[str]
) -> tuple[str, ...]:
    groups = sorted(map(sorted, nx.connected_components(nx.Graph(pairs))))
    if sum(sizes[group].sum() for group in groups) < _BULK * sizes.sum():
        return ()
    listed = "; ".join(" = ".join(labels[member] for member in group) for group in groups)
    return (f"{noun} have equal spectra, as a discrete symmetry makes them: {listed}.",)
