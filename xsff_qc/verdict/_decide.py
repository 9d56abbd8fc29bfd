"""The one decision: from evidence to an answer. It computes no physics and writes no sentence."""

from dataclasses import dataclass, replace

from xsff_qc.bootstrap import Solution
from xsff_qc.certificate import Extent
from xsff_qc.verdict._evidence import Evidence, Fit, TermEvidence
from xsff_qc.verdict._exclusion import WHOLE, Exclusion, sift
from xsff_qc.verdict._table import (
    BESIDE_TERMS,
    FROM_DATA,
    FROM_TERMS,
    HIDDEN,
    NONE,
    OPEN,
    Rule,
    Support,
    Verdict,
    first_rule,
)

_SHORT = {HIDDEN: "hidden", NONE: "none", OPEN: "open"}
# The certificate then answers for the gates one by one, and the model may keep more than they do.
_GATES_ONLY = {"terms-parted", "runs-differ", "one-gate"}
_GATES_FALL_SHORT = {"lost-in-layers", "lost-in-trotter"}


@dataclass(frozen=True, eq=False)
class Answer:
    """What `decide` makes of the evidence.

    Attributes:
        case: The row that gave the verdict.
        data, terms: The rows that the data and the certificate reach, each by itself.
        solutions: Those that the certificate rules out come last, at the indices ``ruled_out``.
        exclusions: The fits that it rules out, each with the reason.
        data_agree: Whether the stored data alone would lead to this answer.
        methods_clash: Whether the blocks rule out the group of a complete certificate: our fault.
    """

    evidence: Evidence
    case: str
    verdict: Verdict
    support: Support
    extent: Extent
    solutions: tuple[Solution, ...]
    data: Rule
    terms: Rule | None = None
    ruled_out: tuple[int, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    data_agree: bool = True
    methods_clash: bool = False


def decide(evidence: Evidence) -> Answer:
    """Return the answer that the tables in `_table` give to this evidence."""
    fit, terms = evidence.fit, evidence.terms
    data = first_rule(FROM_DATA, fit.facts)
    answer = Answer(
        evidence,
        data.case,
        data.verdict,
        data.support or "candidate",
        data.extent or "unchecked",
        fit.search.solutions,
        data,
    )
    leftover = "leftover" in fit.facts
    if terms is not None:
        rule = first_rule(FROM_TERMS, terms.facts)
        combine = _from_terms if evidence.terms_answer else _beside_terms
        answer = combine(replace(answer, terms=rule), terms, rule)
        leftover = "leftover" in terms.facts or (leftover and not evidence.terms_answer)
    circumstances, extent = evidence.observations.circumstances, answer.extent
    if extent in ("all", "other-size") and circumstances & _GATES_ONLY:
        extent = "unchecked"
    # Accidents take nothing from a proof that nothing else commutes.
    if (leftover and extent != "all") or circumstances & _GATES_FALL_SHORT:
        extent = "part"
    return replace(answer, extent=extent)


def term_solutions(terms: TermEvidence, rule: Rule) -> tuple[Solution, ...]:
    """Return the solutions that go with a row of `FROM_TERMS`."""
    if rule.case == "block-fit":
        return terms.block_fits
    return (terms.magnetic if rule.verdict != OPEN else ()) or (terms.proven, *terms.beside)


def _from_terms(alone: Answer, terms: TermEvidence, rule: Rule) -> Answer:
    """Let the certificate answer. The fits to exact spectra are only listed as rejected."""
    evidence, solutions = alone.evidence, term_solutions(terms, rule)
    fits = (fit for fit in (evidence.plateau_fit, evidence.fit) if fit and "excess" in fit.facts)
    return replace(
        alone,
        case=rule.case,
        verdict=rule.verdict,
        support=rule.support or "proven",
        extent=rule.extent or terms.extent,
        solutions=solutions,
        exclusions=tuple(out for fit in fits for out in sift(fit, terms, rule, solutions)[1]),
        data_agree=_same_answer(alone, rule, solutions[0], terms),
        methods_clash=_clash(evidence.fit, terms),
    )


def _beside_terms(alone: Answer, terms: TermEvidence, rule: Rule) -> Answer:
    """Keep the data's own solutions, and put those last that the certificate rules out."""
    fit = alone.evidence.fit
    allowed, exclusions = sift(fit, terms, rule, term_solutions(terms, rule))
    if alone.verdict == NONE:  # its one solution is N
        allowed, exclusions = ((), ()) if terms.hidden else (alone.solutions, ())
    excluded = (
        tuple(out.solution for out in exclusions) if allowed or exclusions else alone.solutions
    )
    facts = {f"data-{_SHORT[alone.verdict]}", f"terms-{_SHORT[rule.verdict]}"}
    # Random circuits by themselves are blind to an anti-unitary operation.
    if "pairs" in rule.needs and fit.plateaus.plateau is None and alone.verdict != HIDDEN:
        facts = {f"data-{_SHORT[alone.verdict]}"}
    if not allowed:
        facts.add("all-excluded")
    if (rule.extent or terms.extent) in WHOLE:
        facts.add("terms-whole")
    row = first_rule(BESIDE_TERMS, facts | (terms.facts & {"blurred"}))
    short = "part" in (rule.extent or terms.extent, alone.extent)
    return replace(
        alone,
        case=row.case,
        verdict=row.verdict,
        extent=(rule.extent or terms.extent)
        if row.extent is None
        else ("part" if short else row.extent),
        solutions=(*allowed, *excluded),
        ruled_out=tuple(range(len(allowed), len(allowed) + len(excluded))),
        exclusions=exclusions,
        data_agree=row.verdict == alone.verdict,
    )


def _same_answer(alone: Answer, rule: Rule, proven: Solution, terms: TermEvidence) -> bool:
    if alone.verdict != rule.verdict or rule.verdict == OPEN:
        return False
    if rule.verdict == NONE:
        return True
    if proven.kind == "lie":
        return alone.solutions[0].algebra == proven.algebra
    # A count offers all of its solutions, and a fit to plateaus only its first.
    offered = alone.solutions if alone.support == "counted" else alone.solutions[:1]
    return terms.extent in WHOLE and any(
        (other.kind, other.order) == (proven.kind, proven.order)
        and set(proven.groups) <= set(other.groups)
        and set(proven.quotients or ()) <= set(other.quotients or proven.quotients or ())
        for other in offered
    )


def _clash(fit: Fit, terms: TermEvidence) -> bool:
    """The operators and the blocks are independent routes to one group."""
    proven = terms.proven
    named = proven.quotients or proven.groups
    if not (terms.hidden and terms.extent == "all" and fit.source == "blocks" and named):
        return False
    # Where some irreps have no state at this size, the blocks are not a whole group's.
    if proven.kind == "lie" or terms.certificate.commutant_dimension != proven.order:
        return False
    found = {group for s in fit.search.solutions for group in (s.quotients or s.groups)}
    orders = [solution.order or 0 for solution in fit.search.solutions]
    with_phases = min(orders, default=0) > (proven.order or 0)  # N holds global phases
    return fit.search.complete and named[0] not in found and not with_phases
