"""Hand-built results: one for each shape of data that a report has to show."""

import itertools
from dataclasses import replace

import numpy as np

from xsff_qc._base import Finding
from xsff_qc.analysis._correlators import Curves
from xsff_qc.analysis._derive import derive_constraints
from xsff_qc.analysis._plateaus import Block, Column, GapRatio, Plateaus
from xsff_qc.bootstrap._solution import FiniteSolution, LieSolution, NamedGroup, Rejection, Search
from xsff_qc.certificate._certificate import Certificate
from xsff_qc.certificate._count import Count, Remainder
from xsff_qc.certificate.operators._products import (
    ConservedCharge,
    ProductGroup,
    ProductOperation,
    ProductSymmetry,
)
from xsff_qc.models import Space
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


SHIFT, SWAP = np.roll(np.eye(3), 1, axis=0) + 0j, np.eye(3)[[0, 2, 1]] + 0j
S3_GRAM = np.array([[2.0, 0, 0], [0, 1, 1], [0, 1, 1]])
S3_BLOCKS = (Block((1, 0, 0), 2, "a"), Block((1, 0, 0), 1, "a"), Block((0, 1, 1), 3, "a"))
HIDDEN = "the permutation (1 2) of the digits on every site"


def on_two_qutrits(matrix, **fields):
    return ProductOperation((matrix, matrix), (0, 1), space=Space((3, 3)), **fields)


def certificate(
    group, operators, count=None, others=(), charges=(), algebra="", name=None, notes=()
):
    products = ProductSymmetry(charges, algebra, group, operators, name or group.name)
    return Certificate(
        products=products,
        space=Space((3, 3)),
        count=count,
        other_sizes=others,
        findings=tuple(Finding("note", note) for note in notes),
    )


def s3_certificate(unexplained=(), others=()):
    operators = (
        on_two_qutrits(SHIFT, name="X"),
        on_two_qutrits(SWAP, residual=3e-16),
        on_two_qutrits(np.eye(3) + 0j, antiunitary=True),
    )
    rest = Remainder(unexplained, (2,), (3,)) if unexplained else None
    count = Count(2, cyclic("012"), S3_BLOCKS, (1, 1, 2), unexplained, rest)
    return certificate(ProductGroup("S3", 6, (6, 1)), operators, count, others)


def proven():
    result = exact()
    return replace(
        result,
        plateaus=replace(result.plateaus, blocks=S3_BLOCKS),
        search=Search((S3,), (Rejection("Z6 as a magnetic group", "it fits the plateaus, but"),)),
        curves=None,
        support="proven",
        certificate=s3_certificate(),
        hidden=(HIDDEN,),
        extent="all",
    )


def incomplete():
    """More commutes with the terms than the operators, and it grows with size."""
    larger = Count(3, cyclic("012"), S3_BLOCKS, (1, 3, 4))
    return replace(proven(), certificate=s3_certificate((2,), (larger,)), extent="part")


def lie_and_finite():
    """SO(3) × S5 with no charge declared, so that no multiplet is listed."""
    plateaus = Plateaus(cyclic(["all"]), np.array([9.0]), np.array([[35.0]]))
    s5 = NamedGroup("S5", (120, 34))
    none = np.zeros((1, 0), dtype=np.int64)
    solution = LieSolution("su(2)", "SO(3)", (), (), (), (), none, groups=(s5,), order=120)
    charge = ConservedCharge((np.diag([1, 0, -1 + 0j]),) * 2, space=Space((3, 3)))
    proof = certificate(
        ProductGroup("S5", 120, (120, 34)), (on_two_qutrits(SWAP),),
        charges=(charge,) * 8, algebra="su(2)", name="SO(3) × S5", notes=("Blocks were skipped.",),
    )  # fmt: skip
    hidden = tuple(f"the charge Q{i}" for i in range(9))
    return assemble(plateaus, [solution], support="proven", certificate=proof, hidden=hidden)


def large_group(irreps=300):
    """A proven group with hundreds of irreps and no tables; or, past 1,024 elements, with none."""
    order, branching = irreps or 5040, np.eye(3, dtype=np.int64)[:, np.arange(irreps) % 3]
    solution = FiniteSolution("linear", order, (1,) * irreps, branching, (), "beyond-catalogue")
    proof = certificate(ProductGroup(f"a group of order {order:,}", order, None), ())
    return replace(proven(), search=Search((solution,)), certificate=proof)


def ruled_out():
    """A measurement whose best fit, S3, the certificate rules out."""
    blocks = (Block((1, 0, 0), 3, "a"), Block((0, 1, 0), 3, "c", 2), Block((0, 0, 1), 3, "c", 1))
    operators = (on_two_qutrits(SHIFT, name="X"), on_two_qutrits(np.eye(3) + 0j, antiunitary=True))
    count = Count(2, cyclic("012"), blocks, (1, 1, 1), ())
    return replace(
        noisy(),
        search=Search((S3, COREPRESENTATION)),
        curves=None,
        certificate=certificate(ProductGroup("Z3", 3, (3, 1)), operators, count),
        ruled_out=(0,),
        advice=("Run random circuits.",),
    )


def by_depth(subgroup, limit, error=0.1, **fields):
    """Noisy random circuits, whose entries fall to ``limit`` and are measured 0.06 too high."""
    depths, ones = np.array([1.0, 2, 4, 8]), np.ones(limit.shape)
    truth, benchmark = limit + 2 * np.exp(-depths)[:, None, None], 3 * np.diag(ones)
    curves = Curves(depths, truth + 0.06, (8, 8), 0 * truth + error, np.full(4, 3 * error))
    gram = Plateaus(
        subgroup,
        benchmark,
        None,
        gram=limit + 0.06,
        gram_stderr=error * ones,
        gram_bias=0.02 * ones,
    )
    return assemble(
        gram,
        curves=curves,
        baseline=Plateaus(subgroup, benchmark, None, gram=truth[-1]),
        baseline_curves=Curves(depths, truth, (8, 8)),
        uncorrected=replace(gram, gram=gram.gram / 2),
        uncorrected_curves=replace(curves, values=curves.values / 2),
        **fields,
    )


def random_circuits():
    return by_depth(cyclic("012"), S3_GRAM, solutions=[S3], support="counted")


def starved_circuits():
    return by_depth(cyclic("012"), S3_GRAM, 0.5, verdict="inconclusive", advice=("More settings.",))


def join(result, run):
    parts = {name: getattr(run.plateaus, name) for name in ("gram", "gram_stderr", "gram_bias")}
    plateaus = replace(result.plateaus, **parts)
    return replace(
        result, plateaus=plateaus, constraints=derive_constraints(plateaus), random_run=run
    )


def joined():
    return replace(join(noisy(), random_circuits()), support="counted")


def awkward():
    """Text that some medium would take for markup, in every field that can hold a user's words."""
    count, text = len(AWKWARD), " ".join(AWKWARD)
    plateaus = Plateaus(cyclic(AWKWARD), np.full(count, 5.0), 5 * np.eye(count))
    characters = plateaus.subgroup.characters
    identity = np.eye(count, dtype=np.int64)
    solution = finite(characters, [1] * count, identity, text, 1, assumptions=(text,))
    operators = tuple(on_two_qutrits(SHIFT, name=name) for name in AWKWARD)
    charges = (ConservedCharge((np.diag([1, 0, -1 + 0j]),) * 2, text, space=Space((3, 3))),)
    blocks = tuple(Block(tuple(column), 5) for column in identity.tolist())
    counts = [Count(sites, plateaus.subgroup, blocks, (1,) * count, ()) for sites in (2, 3)]
    proof = certificate(
        ProductGroup(text, count, None),
        operators,
        counts[0],
        counts[1:],
        charges,
        text,
        notes=AWKWARD[:1],
    )
    result = assemble(
        plateaus,
        summary=text,
        search=Search((solution,), (Rejection(text, text),), (text,)),
        advice=(text,),
        warnings=(text,),
        caveats=(text,),
        curves=falling_curves(plateaus, np.arange(8.0)),
        diagnostics={text: -1.5},
        provenance=Provenance(text, text, text, text, 1, {text: text}),
        certificate=proof,
        hidden=AWKWARD[:5],
    )
    return join(result, by_depth(plateaus.subgroup, np.eye(count), provenance=result.provenance))


EVERY_KIND = (
    exact,
    noisy,
    inconclusive,
    unsolved,
    one_sector,
    projective,
    lie,
    crowded,
    awkward,
    proven,
    lie_and_finite,
    large_group,
    ruled_out,
    random_circuits,
    joined,
)
