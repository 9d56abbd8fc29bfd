"""All that a verdict rests on. No sentence in it is read by any logic."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from xsff_qc.analysis import Constraints, Curves, Plateaus
from xsff_qc.bootstrap import Search, SearchLimits, Solution

if TYPE_CHECKING:
    from xsff_qc.certificate import Certificate, Extent

Circumstance = Literal[
    "measured",  # the plateaus come from shots, or a simulation of them
    "no-baseline",  # the circuits are too large to simulate
    "lost-in-circuit",  # the circuit lacks degeneracies of its Hamiltonian
    "lost-in-trotter",  # likewise, and it is the Hamiltonian that was asked about
    "own-circuit",  # the model is a user's circuit, which has gates and angles in place of terms
    "one-period",  # every gate has a constant angle, so the period is one fixed matrix
    "special-angles",  # a fixed circuit's levels are fractions of 2π apart
    "one-gate",  # a random layer is a single gate
    "terms-parted",  # random layers part constant terms, which may keep more in their sum
    "lost-in-layers",  # the blocks show that they do
    "runs-differ",  # of two joined runs, only one parts the constant terms
    "no-depth-curves",  # only the limit of the random mean is in reach
    "layers-ignored",  # evolution.layers or evolution.order was set for random circuits
    "rounded",  # the terms' entries look rounded
]

DataFact = Literal[
    "doubted",  # the data carry a reason not to trust them
    "unsettled",  # a question that the verdict needs is undetermined
    "off-integers",  # the Gram matrix fits no integers, or none that form one
    "excess",  # they show more than N and a declared time reversal
    "fit",  # some symmetry gives that excess
    "counted",  # the fit has just the irreps that were counted
    "leftover",  # degeneracies remain that the fit does not force
    "antiunitary",  # they show that nothing unitary lies beyond N, yet levels are paired
    "declared",  # levels are paired, by the declared time reversal
    "faint",  # groups fit only if an effect that counted as absent is merely faint
    "antiunitary-rival",  # an anti-unitary symmetry fits as well as the first solution
    "conjugates-pair",  # real terms could give these plateaus with another unitary group
    "far-from-limit",  # the heights are far from the first solution's in a large system
]

TermFact = Literal[
    "blurred",  # rounded entries blur the levels or blocks, and no operators explain it all
    "operators",  # there are operators beyond N, of any kind but anti-unitary
    "more",  # more commutes with the terms than N and the operators
    "block-fit",  # the blocks are the same at three sizes, and fit a group that holds the operators
    "small-size",  # all that is unitary and beyond N goes at a larger size
    "cut-short",  # the search did not finish, and no blocks stand in for it
    "unexplained",  # there are degenerate levels that nothing found explains
    "pairs",  # an anti-unitary operation that was not declared pairs levels
    "time-reversal",  # an anti-unitary operation is known as an operator
    "declared",  # levels are paired, by the declared time reversal
    "leftover",  # some degeneracies are no multiplets of what was found
    "folded",  # one fixed period has degeneracies that the operators do not explain
    "several",  # level statistics show several blocks where one fixed matrix seemed to have one
]


@dataclass(frozen=True, eq=False)
class Observations:
    """What a route gathered. Only the first five fields bear on the verdict.

    Attributes:
        spectra: The exact infinite-time plateaus of the same evolution, if there are any.
        exact: Whether ``plateaus`` are those, so that a certificate may answer in their place.
        correction_error: The error that the noise correction alone leaves in a Gram matrix.
        notes: Warnings of the stages, which are passed on as they are.
    """

    plateaus: Plateaus
    circumstances: frozenset[Circumstance] = frozenset()
    spectra: Plateaus | None = None
    exact: bool = False
    correction_error: float = 0.0
    notes: tuple[str, ...] = ()
    curves: Curves | None = None
    baseline: Plateaus | None = None
    baseline_curves: Curves | None = None
    uncorrected: Plateaus | None = None
    uncorrected_curves: Curves | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Fit:
    """What plateaus, blocks or a Gram matrix show by themselves, and the solver's groups for it.

    Attributes:
        misread: By reading, the sectors whose level statistics go against the first solution.
    """

    source: Literal["plateaus", "blocks", "gram"]
    facts: frozenset[DataFact]
    plateaus: Plateaus
    constraints: Constraints
    search: Search
    misread: dict[str, list[int]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class TermEvidence:
    """What the certificate shows, set against N.

    Attributes:
        extent: The certificate's.
        hidden: Each unitary operator that N lacks, in words.
        proven: The symmetry of the operators, which may be just N.
        beside: Another, if the simple operators and the products each hold what the other lacks.
        block_fits: The groups whose irreps are the blocks, and that can hold the operators.
        magnetic: The magnetic groups, if N is all that is unitary.
        leftover: How many distinct levels have a degeneracy beyond that symmetry.
        pairs_levels: Whether an anti-unitary operation adds degeneracies; None if unknown.
    """

    facts: frozenset[TermFact]
    extent: Extent
    certificate: Certificate
    hidden: tuple[str, ...]
    proven: Solution
    beside: tuple[Solution, ...] = ()
    block_fits: tuple[Solution, ...] = ()
    magnetic: tuple[Solution, ...] = ()
    leftover: float = 0.0
    pairs_levels: bool | None = None
    misread: dict[str, list[int]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The input of `decide`.

    Attributes:
        fit: Of the data that the run stores.
        plateau_fit: Where that is a fit to blocks, the one to the plateaus alone.
        terms_answer: Whether the certificate gives the solutions. Otherwise the data do.
    """

    observations: Observations
    limits: SearchLimits
    fit: Fit
    terms: TermEvidence | None = None
    terms_answer: bool = False
    plateau_fit: Fit | None = None
