"""Which fits to the data a certificate rules out, and why."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from xsff_qc._base import Reals
from xsff_qc.bootstrap import FiniteSolution, LieSolution, NamedGroup, Solution, holding
from xsff_qc.symmetry import holds_states
from xsff_qc.verdict._evidence import Fit, TermEvidence
from xsff_qc.verdict._table import NONE, Rule

WHOLE = ("all", "other-size", "degeneracies")
"""The extents at which the operators explain all that was checked."""

Reason = Literal[
    "no-group",
    "nothing-more",
    "other-algebra",
    "continuous",
    "no-time-reversal",
    "too-small",
    "other-blocks",
    "non-invertible",
    "other-group",
    "rest-unknown",
]


@dataclass(frozen=True, eq=False)
class Exclusion:
    """A fit, with those of its groups that the certificate rules out."""

    solution: Solution
    source: str
    reason: Reason


def sift(
    fit: Fit, terms: TermEvidence, rule: Rule, known: tuple[Solution, ...]
) -> tuple[tuple[Solution, ...], tuple[Exclusion, ...]]:
    """Split each solution into the groups that the certificate allows, and the others.

    Args:
        rule, known: The certificate's own row, and the solutions that go with it.
    """
    allowed, exclusions = [], []
    for solution in fit.search.solutions:
        kept = _allowed_part(solution, terms, rule, known, fit.plateaus.benchmark)
        rest = solution if kept is None else _without(solution, kept)
        if kept is not None:
            allowed.append(kept)
        if rest is not None:
            exclusions.append(Exclusion(rest, fit.source, _reason(rest, terms, rule)))
    return tuple(allowed), tuple(exclusions)


def holding_operators(solution: FiniteSolution, terms: TermEvidence) -> FiniteSolution | None:
    """Return a fit with only those groups that can hold the proven operators."""
    group = terms.certificate.group
    named = NamedGroup(group.name, group.small_group_id) if group.small_group_id else None
    return holding(solution, named, group.order)


def _allowed_part(
    fit: Solution, terms: TermEvidence, rule: Rule, known: tuple[Solution, ...], benchmark: Reals
) -> Solution | None:
    certificate = terms.certificate
    if isinstance(fit, LieSolution):
        return fit if rule.verdict != NONE and fit.algebra == certificate.algebra else None
    if certificate.charges or not isinstance(fit, FiniteSolution) or fit.status == "no-group":
        return None
    finite = [solution for solution in known if isinstance(solution, FiniteSolution)]
    if fit.kind == "corepresentation":
        possible = certificate.antiunitary or terms.extent not in WHOLE
        return fit if possible and not terms.hidden and (known[0].order or 0) <= fit.order else None
    unbounded = terms.extent not in WHOLE and certificate.complete is not False
    if unbounded and not terms.block_fits:
        return holding_operators(fit, terms)
    for other in finite:
        if other.kind == "corepresentation" or _seen(other, benchmark) != _seen(fit, benchmark):
            continue
        if (other.kind, other.order) != (fit.kind, fit.order):
            return fit  # one of them counts global phases, so that their names differ
        if fit.kind == "projective":
            if not (fit.quotients and other.quotients):
                return fit
            if same := tuple(group for group in fit.quotients if group in other.quotients):
                return replace(fit, quotients=same)
        elif shared := tuple(group for group in fit.groups if group in other.groups):
            return replace(fit, groups=shared)
        elif not fit.groups and not other.groups:
            return fit
    return None


def _seen(solution: FiniteSolution, benchmark: Reals) -> list[list[int]]:
    """The columns of the irreps that lie in sectors with states."""
    lacking = np.any(solution.branching[~holds_states(benchmark)], axis=0)
    return sorted(solution.branching.T[~lacking].tolist())


def _without(solution: Solution, kept: Solution) -> Solution | None:
    if not isinstance(solution, FiniteSolution):
        return None
    if quotients := tuple(g for g in solution.quotients or () if g not in (kept.quotients or ())):
        return replace(solution, quotients=quotients)
    groups = tuple(group for group in solution.groups if group not in kept.groups)
    return replace(solution, groups=groups) if groups else None


def _reason(fit: Solution, terms: TermEvidence, rule: Rule) -> Reason:
    certificate = terms.certificate
    if fit.status == "no-group":
        return "no-group"
    if rule.verdict == NONE:
        return "nothing-more"
    if not isinstance(fit, FiniteSolution):
        return "other-algebra"
    if certificate.charges:
        return "continuous"
    if fit.kind == "corepresentation" and not certificate.antiunitary:
        return "no-time-reversal"
    if terms.proven.kind == "fusion":
        return "non-invertible"
    if terms.extent in WHOLE:
        return "other-group"
    if fit.kind in ("linear", "projective") and holding_operators(fit, terms) is None:
        return "too-small"
    return "other-blocks" if rule.case == "block-fit" else "rest-unknown"
