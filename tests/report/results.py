"""Hand-built results: one for each shape of data that a report has to show."""

import itertools
from dataclasses import replace

import numpy as np

from xsff_qc.analysis._correlators import Curves
from xsff_qc.analysis._decide import derive_constraints
from xsff_qc.analysis._plateaus import Column, GapRatio, Plateaus
from xsff_qc.bootstrap._solution import FiniteSolution, LieSolution, NamedGroup, Rejection, Search
from xsff_qc.symmetry._subgroup import Subgroup
from xsff_qc.verdict._result import Provenance, Result

AWKWARD = (
    "<script>alert(1)</script>",
    r"$\frac{$",
    "a_b%",
    "=1+1",
    "[bold]x[/red]",
    "[0,1]",
    "\x1b[31m\x00\u202e",
    "&#~^\n中:smile:",
)

S3_PLATEAU = np.array([[9.0, 0, 0], [0, 9, 9], [0, 9, 9]])


def cyclic(labels):
    n = len(labels)
    characters = np.exp(2j * np.pi * np.outer(range(n), range(n)) / n)
    return Subgroup(tuple(labels), characters, np.ones(n, dtype=np.int64))


def finite(characters, sizes, branching, name, group_id, **fields):
    characters = np.array(characters, dtype=complex)
    order = sum(sizes)
    fusion = np.einsum("ic,jc,kc,c->ijk", characters, characters, characters.conj(), sizes) / order
    return FiniteSolution(
        "linear",
        order,
        tuple(round(d.real) for d in characters[:, 0]),
        np.array(branching),
        (NamedGroup(name, (order, group_id)),),
        "named",
        np.rint(fusion.real).astype(np.int64),
        characters,
        class_sizes=tuple(sizes),
        **fields,
    )


S3 = finite(
    [[1, 1, 1], [1, -1, 1], [2, 0, -1]], [1, 3, 2], [[1, 1, 0], [0, 0, 1], [0, 0, 1]], "S3", 1
)
COREPRESENTATION = FiniteSolution(
    "corepresentation",
    6,
    (1, 2),
    np.array([[1, 0], [0, 1], [0, 1]]),
    (NamedGroup("C6", (6, 2)),),
    "named",
    np.array([[[1, 0], [0, 1]], [[0, 1], [2, 1]]]),
    np.array([[1, 1], [2, -1]], dtype=complex),
    class_sizes=(1, 2),
    wigner_types=("a", "c"),
    assumptions=("N is the whole unitary group.",),
)


def assemble(plateaus, solutions=(), verdict="hidden-symmetry", **fields):
    search = fields.pop("search", Search(tuple(solutions)))
    summary = fields.pop("summary", "The plateaus call for a larger group than the known one.")
    return Result(verdict, summary, plateaus, derive_constraints(plateaus), search, **fields)


def falling_curves(plateaus, times, noise=0.1):
    """Curves that start at R_a R_b, dip, ramp up to the plateau and scatter about it."""
    benchmark, t = plateaus.benchmark, times[:, None, None]
    scale = np.sqrt(np.outer(benchmark, benchmark))
    fall = np.cos(3 * t) ** 2 / (1 + t**2) ** 2
    scatter = np.random.default_rng(1).normal(0, noise, (len(times), *scale.shape))
    ramp = (1 - np.exp(-t / (0.04 * times[-1]))) * (
        plateaus.plateau + scale * (scatter + scatter.transpose(0, 2, 1)) / 2
    )
    return Curves(times, scale**2 * fall + ramp, (times[-1] / 3, times[-1]))


def exact(labels=("0", "1", "2")):
    columns = (Column((1, 0, 0), 243), Column((0, 1, 1), 243))
    ratios = (GapRatio(0, 0.43, 0.01, 243, "several"), GapRatio(1, np.nan, 0, 2, "abstain"))
    plateaus = Plateaus(
        cyclic(labels), np.full(3, 243.0), 27 * S3_PLATEAU, columns=columns, gap_ratios=ratios
    )
    return assemble(
        plateaus,
        search=Search((S3, COREPRESENTATION), (Rejection("Rank 2", "No fusion ring fits."),)),
        curves=falling_curves(plateaus, np.r_[0, np.geomspace(0.01, 1e4, 2000)]),
        caveats=("A symmetry that adds no degeneracy cannot be seen.",),
        diagnostics={"degeneracy_margin": 3.2e7},
        provenance=Provenance(
            "S₃ chain", "exact diagonalisation", "xsff run protocol.toml", "sites = 6", 0,
            {"numpy": "2.4"},
        ),
    )  # fmt: skip


def noisy():
    subgroup, benchmark = cyclic("012"), np.full(3, 9.0)
    measured = S3_PLATEAU + np.array([[0.21, -0.32, 0.1], [-0.32, -0.4, 0.25], [0.1, 0.25, 0.3]])
    errors = np.full((3, 3), 0.34)
    plateaus = Plateaus(subgroup, benchmark, measured, errors, errors)
    times, window = np.array([1.0, 2, 4, 5, 6]), (4, 6)
    truth = S3_PLATEAU + 12 * np.exp(-times)[:, None, None]
    values = truth + np.random.default_rng(2).normal(0, 0.7, truth.shape)
    return assemble(
        plateaus,
        [S3],
        curves=Curves(times, values, window, np.full(truth.shape, 0.7)),
        baseline=Plateaus(subgroup, benchmark, S3_PLATEAU + 0.125),
        baseline_curves=Curves(times, truth, window),
        uncorrected=replace(plateaus, plateau=measured / 2, stderr=errors / 2),
        uncorrected_curves=Curves(times, values / 2, window),
        warnings=("Two of six jobs are missing.",),
    )


def inconclusive():
    """Starved of shots, with dozens of candidates, one of no group, and a search cut short."""
    errors = np.full((3, 3), 4.0)
    plateaus = Plateaus(cyclic("012"), np.full(3, 9.0), S3_PLATEAU - 1, errors, errors)
    ring = replace(S3, groups=(), status="no-group", class_sizes=None)
    beyond = replace(S3, groups=(), status="beyond-catalogue")
    return assemble(
        plateaus,
        verdict="inconclusive",
        summary="The errors are too large to tell.",
        search=Search((S3, ring, *[beyond] * 38), limits_hit=("The time limit was reached.",)),
        advice=("Take about 9 times as many settings.",),
        curves=Curves(np.array([8.0]), plateaus.plateau[None], (8, 8), errors[None]),
    )


def unsolved():
    return assemble(exact().plateaus, verdict="inconclusive")


def one_sector():
    plateaus = Plateaus(cyclic(["all"]), np.array([16.0]), np.array([[16.0]]))
    return assemble(
        plateaus,
        [finite([[1]], [1], [[1]], "1", 1)],
        "none-visible",
        curves=falling_curves(plateaus, np.arange(60.0)),
    )


def projective():
    """Two of the four sectors are empty."""
    plateau = np.zeros((4, 4))
    plateau[:2, :2] = 10
    plateaus = Plateaus(cyclic("abcd"), np.array([10.0, 10, 0, 0]), plateau)
    branching = np.array([[1, 0], [1, 0], [0, 2], [0, 0]])
    groups = tuple(NamedGroup(f"G{i}", (16, i)) for i in range(1, 8))
    solution = FiniteSolution("projective", 8, (2, 2), branching, groups, "named", kramers=2)
    return assemble(plateaus, [solution])


def lie():
    """Multiplets of SO(4) over 9 × 9 charge sectors, of which every other one is empty."""
    charges = list(itertools.product(range(-4, 5), repeat=2))
    spins = [(s, e) for s in range(5) for e in range(5 - s) if (s + e) % 2 == 0]
    branching = np.array(
        [[abs(x) <= s and abs(y) <= e and (x - s) % 2 == (y - e) % 2 == 0 for s, e in spins]
         for x, y in charges],
        dtype=np.int64,
    )  # fmt: skip
    counts = np.array([4 ** (4 - s - e) for s, e in spins])
    subgroup = cyclic([f"Sz={x / 2:g},N={y + 4}" for x, y in charges])
    plateaus = Plateaus(subgroup, 1.0 * branching @ counts, 1.0 * branching * counts @ branching.T)
    solution = LieSolution(
        "su(2)+su(2)",
        "SO(4)",
        ((1, 0), (-1, 0), (0, 2), (0, -2)),
        tuple(f"({s}/2, {e}/2)" for s, e in spins),
        tuple(branching.sum(axis=0)),
        tuple(counts),
        branching,
        assumptions=("The charges span a maximal torus.",),
    )
    return assemble(plateaus, [solution], curves=falling_curves(plateaus, np.arange(200.0)))


def crowded():
    """81 sectors, all with states, in 40 pairs and one alone."""
    index = np.arange(81)
    column = np.minimum(index, 81 - index)
    branching = (column[:, None] == np.arange(41)).astype(np.int64)
    counts = 5.0 + 3 * np.arange(41)
    subgroup = cyclic([f"k={k}" for k in index])
    plateaus = Plateaus(subgroup, branching @ counts, branching * counts @ branching.T)
    dimensions = tuple(branching.sum(axis=0))
    solution = FiniteSolution("linear", 162, dimensions, branching, (), "beyond-catalogue")
    curves = falling_curves(plateaus, np.geomspace(0.1, 1e4, 200))
    return assemble(plateaus, [solution], curves=curves)


def awkward():
    """Text that some medium would take for markup, in every field that can hold a user's words."""
    count, text = len(AWKWARD), " ".join(AWKWARD)
    plateaus = Plateaus(cyclic(AWKWARD), np.full(count, 5.0), 5 * np.eye(count))
    characters = plateaus.subgroup.characters
    identity = np.eye(count, dtype=np.int64)
    solution = finite(characters, [1] * count, identity, text, 1, assumptions=(text,))
    return assemble(
        plateaus,
        summary=text,
        search=Search((solution,), (Rejection(text, text),), (text,)),
        advice=(text,),
        warnings=(text,),
        caveats=(text,),
        curves=falling_curves(plateaus, np.arange(8.0)),
        diagnostics={text: -1.5},
        provenance=Provenance(text, text, text, text, 1, {text: text}),
    )


EVERY_KIND = (exact, noisy, inconclusive, unsolved, one_sector, projective, lie, crowded, awkward)
