"""The answer in a few sentences."""

import numpy as np

from xsff_qc.bootstrap import FiniteSolution, LieSolution, Solution
from xsff_qc.verdict._decide import Answer, term_solutions
from xsff_qc.verdict._evidence import Fit, TermEvidence
from xsff_qc.verdict._table import HIDDEN, Rule
from xsff_qc.verdict.sources._gram import not_unitary
from xsff_qc.verdict.words._names import listed, symmetry_in_words

GRAM_IS_BLIND = (
    "Anti-unitary symmetries leave no trace in random circuits; a plateau run joined to this one "
    "shows those that add a degeneracy."
)
_PRESENT = "A hidden symmetry is present"
_NO_VERDICT = "These data cannot support a verdict."
_NOTHING = "No hidden symmetry is visible"
_NOTHING_UNITARY = "There is no unitary symmetry beyond N."
_ONLY_FITS = "A count only fits a group: a non-invertible symmetry can give the same one."
_MOST_PLACES = 3


def summary(answer: Answer) -> str:
    """Return the verdict in plain words, and last any symmetry that nearly holds."""
    terms = answer.evidence.terms
    near = terms.certificate.approximate if terms else None
    return _verdict(answer) + (f" {near.description}" if near else "")


def _verdict(answer: Answer) -> str:
    evidence, case = answer.evidence, answer.case
    terms, rule, fit = evidence.terms, answer.terms, evidence.fit
    if terms is None or rule is None:
        return _of_data(answer, answer.solutions)
    lead = f"{_PRESENT}. " * (rule.verdict == HIDDEN)
    from_terms = _of_terms(answer, terms, rule)
    if evidence.terms_answer or case == "blurred":
        return lead + from_terms
    if case == "ruled-out":
        return (
            f"The data show more than N{_strength(fit)}, but the certificate rules out every "
            f"group that fits them. From the terms: {from_terms}"
        )
    allowed = answer.solutions[: len(answer.solutions) - len(answer.ruled_out)]
    text = _of_data(answer, allowed or answer.solutions)
    others = answer.verdict == HIDDEN and any(e.reason != "no-group" for e in answer.exclusions)
    if case in ("unseen", "open-but-hidden"):
        return f"{text} The terms do have a hidden symmetry. {from_terms}"
    if case == "confirmed":
        rest = ", and rules out the other fits" * others
        proof = f" {from_terms}" * bool(terms.hidden or "antiunitary" not in fit.facts)
        return f"{text} The certificate, from the terms, agrees{rest}.{proof}"
    text += " The certificate rules out the other fits." * others
    return f"{text} From the terms: {from_terms}" if case == "allowed" else text


def _of_terms(answer: Answer, terms: TermEvidence, rule: Rule) -> str:
    certificate, case = terms.certificate, rule.case
    name = symmetry_in_words(certificate)
    found = f"Explicit operators prove {name}" if terms.hidden else "No operator was found beyond N"
    if certificate.splitting.whole and terms.proven.kind == "fusion":
        found = f"Explicit operators prove that it is {name}"
    small = f"At this small size, more commutes with the terms. {_trend(terms)}"
    if any(each.code == "within-tolerance" for each in certificate.products.findings):
        name, found = (f"{text} to within the tolerance" for text in (name, found))
    if case == "proven":
        if not answer.evidence.terms_answer:
            return f"{found}."
        whole = answer.extent in ("all", "other-size")
        unitary = all(op.kind == "clifford" for op in certificate.nonproduct)
        unitary |= bool(
            certificate.fusion and certificate.fusion.is_group and certificate.splitting.whole
        )
        lead = f"The {'unitary ' * unitary}symmetry is" if whole else "It includes"
        return f"{lead} {name}, proven by explicit operators.{_time_reversal(terms)}"
    if case == "block-fit":
        return (
            f"{found}, but more commutes with the terms. Their blocks are the same at three sizes, "
            f"and fit {listed(term_solutions(terms, rule))}. {_ONLY_FITS}{_time_reversal(terms)}"
        )
    if case == "proven-part":
        count = certificate.count or next(c for c in certificate.other_sizes[::-1] if c.remainder)
        rest = f"{count.remainder.description} " if count.remainder else ""
        rest += f"That is at {count.sites} sites. " * (count is not certificate.count)
        return (
            f"{found}, but more than that commutes with the terms. "
            f"{rest}{_trend(terms)} No group is named for the rest."
        )
    if "pairs" in rule.needs:
        return _magnetic(terms.magnetic) + f" {small}" * (case == "small-and-paired")
    if case == "nothing":
        if "declared" in terms.facts:
            return f"{_NOTHING}: N and the declared time reversal explain every degeneracy."
        if answer.extent == "all":
            return f"{_NOTHING}: nothing beyond N commutes with the terms.{_time_reversal(terms)}"
        return f"{_NOTHING}: no operator was found beyond N.{_time_reversal(terms)}"
    return {
        "blurred": _NO_VERDICT,
        "too-small": f"{found}. {small}",
        "cut-short": "The search for operators did not finish, and found none beyond N.",
        "unexplained": "There are degeneracies that N does not explain, and no operator was found "
        "that does. They may be accidents of this model, or come from a symmetry of another kind.",
        "folded": "The period has degeneracies that N does not explain, and no operator was found "
        "that does. Special angles may cause them, or a symmetry of another kind.",
        "several": f"{found}, and N explains every degeneracy. But the level statistics are those "
        "of several independent blocks, so a symmetry that adds no degeneracy is likely.",
    }[case]


def _trend(terms: TermEvidence) -> str:
    dimensions = [count.commutant_dimension or 0 for count in terms.certificate.counts]
    remark = ""
    if len(dimensions) < 2:
        remark = ", and no other size could be counted"
    elif dimensions == sorted(set(dimensions)):
        remark = ", so it grows, as that of no finite group does"
    elif dimensions[-1] < dimensions[0]:
        remark = ", so a larger system has less"
    return f"{terms.certificate.trend}{remark}."


def _time_reversal(terms: TermEvidence) -> str:
    effect = {None: "", True: ", and pairs some levels", False: ", and adds no degeneracy"}
    text = f" An anti-unitary time reversal also holds{effect[terms.pairs_levels]}."
    return text * terms.certificate.antiunitary


def _magnetic(solutions: tuple[Solution, ...]) -> str:
    text = "It is anti-unitary: one operation pairs levels, and nothing unitary was found."
    if any(solution.kramers > 1 for solution in solutions):
        text += " Every level is a Kramers pair."
    if named := [s for s in solutions if s.groups and s.kind == "corepresentation"]:
        text += f" With N, it fits the magnetic group {listed(named, manner=False)}."
    return text


def _of_data(answer: Answer, solutions: tuple[Solution, ...]) -> str:
    fit, case = answer.evidence.fit, answer.data.case
    if case == "doubted":
        return _NO_VERDICT
    if case == "off-integers":
        return "The entries have not settled on a Gram matrix, so they say nothing of the group."
    if case == "unsettled":
        return "The data neither show nor exclude a hidden symmetry."
    if fit.source == "gram":
        return _of_gram(answer, solutions)
    if fit.source == "plateaus":
        return _of_plateaus(answer, solutions)
    if case == "no-fit":
        return "More than N commutes with the terms, but no finite group has these blocks."
    if case == "nothing-counted":
        declared = " The time reversal is declared." * ("declared" in fit.facts)
        return f"{_NOTHING}: the blocks show nothing beyond N.{declared}"
    if "antiunitary" in fit.facts:
        return f"{_PRESENT}. {_magnetic(solutions)}"
    return f"{_PRESENT}. The blocks of the terms fit {listed(solutions)}. {_ONLY_FITS}"


def _strength(fit: Fit) -> str:
    """Return `` (at 9σ)`` for the clearest degeneracy of sampled data."""
    sigmas = [e.significance for e in fit.constraints.degeneracies if e.significance]
    return f" (at {max(sigmas):.0f}σ)" if sigmas else ""


def _of_plateaus(answer: Answer, solutions: tuple[Solution, ...]) -> str:
    fit, case, rank = answer.evidence.fit, answer.data.case, answer.evidence.limits.rank
    excess = f"There are degeneracies that N does not explain{_strength(fit)}"
    if case == "unsettled-group":
        return f"{excess}, but the data do not settle which group causes them."
    if case == "no-fit":
        where = "within the search's limits" if rank is None else f"of rank {rank}"
        return f"{excess}, but no group {where} fits them."
    if case == "nothing-seen":
        if fit.constraints.degeneracies:
            return f"{_NOTHING}: the few extra degeneracies follow no pattern."
        return f"{_NOTHING}: N explains every degeneracy."
    best, found = solutions[0], f"{_PRESENT}{_strength(fit)}."
    if isinstance(best, LieSolution):
        if best.roots:
            return f"{found} The candidate is the Lie group {best.name}, which holds the charges."
        return f"{found} It is discrete: these charges lie in no larger Lie algebra."
    shape = best.kind, len(best.dimensions)
    peers = [
        s for s in solutions if (s.kind, len(s.dimensions)) == shape and s.status != "no-group"
    ]
    lead = f"At rank {rank}, the candidate is" if rank else "The candidate is"
    if not (rank or answer.ruled_out or best.kind == "corepresentation"):
        lead = "The candidate with the fewest irreps is"
    text = f"{found} {lead} {listed(peers)}."
    if best.kind == "corepresentation":
        return f"{text} The hidden operation is then anti-unitary."
    if answer.case == "confirmed":
        return text
    if "antiunitary-rival" in fit.facts and any(s.kind == "corepresentation" for s in solutions):
        return f"{text} An anti-unitary symmetry, such as time reversal, fits as well."
    if best.kind == "projective":
        return f"{text} Some of its elements may be anti-unitary."
    if "conjugates-pair" in fit.facts:
        return f"{text} If the terms keep time reversal, the unitary group may be another."
    return text


def _of_gram(answer: Answer, solutions: tuple[Solution, ...]) -> str:
    fit, case, rank = answer.evidence.fit, answer.data.case, answer.evidence.limits.rank
    if case == "nothing-counted":
        if fit.plateaus.plateau is None:
            return f"{_NOTHING_UNITARY} {GRAM_IS_BLIND}"
        if fit.constraints.undetermined:
            return f"{_NOTHING_UNITARY} The plateaus leave open whether one is anti-unitary."
        return f"{_NOTHING_UNITARY} No anti-unitary one adds a degeneracy to the plateaus."
    if "antiunitary" in fit.facts:
        start = f"{_NOTHING_UNITARY} So the degeneracies in the plateaus are not unitary"
        if case == "unsettled-group":
            return f"{start}, but the data do not settle which anti-unitary symmetry causes them."
        if case == "no-fit":
            return f"{start}, and no magnetic group was found that gives them."
        return f"{start}. {_PRESENT}. {_magnetic(solutions)}"
    beyond = "There is a unitary symmetry beyond N, but"
    if case == "unsettled-group":
        return f"{beyond} the data do not settle which group it is."
    sizes = fit.plateaus.subgroup.dimensions
    dimension = sizes @ np.asarray(fit.constraints.gram) @ sizes
    span = f"The conserved operators span {dimension} dimensions."
    best = next(iter(solutions), None)
    if case == "no-fit":
        if isinstance(best, LieSolution):
            return f"{beyond} no Lie group with these charges has the counted irreps. {span}"
        if any(rejection.code == "forces-too-much" for rejection in fit.search.rejected):
            return f"{beyond} each group that fits it forces degeneracies that the plateaus lack."
        which = "finite group" if fit.search.complete and not best else "group that could be named"
        return f"{beyond} no {f'group of rank {rank}' if rank else which} fits it. {span}"
    if not isinstance(best, LieSolution):
        text = _counted_groups(answer, [s for s in solutions if isinstance(s, FiniteSolution)])
    elif not best.roots:
        text = (
            "No ladder operator of these charges shows in the count, so it is discrete or has "
            f"charges of its own. {span}{_not_unitary(fit)}"
        )
    else:
        rest = (
            "but some of its multiplets form several irreps" if best.discrete else "irrep by irrep"
        )
        text = f"The count fits the Lie group {best.name}, {rest}.{_not_unitary(fit)}"
    return f"A hidden unitary symmetry is present. {text}"


def _counted_groups(answer: Answer, found: list[FiniteSolution]) -> str:
    """Name every group, those first that fit the plateaus best."""
    fit, rank, leaves = (
        answer.evidence.fit,
        answer.evidence.limits.rank,
        found[0].leaves_degeneracies,
    )
    scope = f" and rank {rank}" if rank else ""
    first = listed(s for s in found if s.leaves_degeneracies == leaves)
    text = f"The count fits a group of order {found[0].order}{scope}: {first}."
    if leaves:
        text += _not_unitary(fit) or (
            " The plateaus lie higher than it can make them, and that excess is not unitary: it "
            "comes from an anti-unitary symmetry, or from accidents."
        )
    elif fit.plateaus.plateau is not None and fit.constraints.degeneracies:
        explained = " That explains every degeneracy in the plateaus, with no anti-unitary cause."
        text += explained * (not fit.constraints.undetermined)
    if others := [s for s in found if s.leaves_degeneracies != leaves]:
        text += f" If some degeneracies are anti-unitary or accidental, so does {listed(others)}."
    if answer.case == "confirmed":
        return text
    if values := max(solution.charge_values or 0 for solution in found):
        text += f" So does a U(1) charge with {values} values at this size."
    if not fit.search.complete:
        text += " The search was not complete, so others may fit."
    said = answer.terms is not None and answer.terms.case == "block-fit"
    return text if said else f"{text} {_ONLY_FITS}"


def _not_unitary(fit: Fit) -> str:
    """Say which degeneracies the plateaus have and the Gram matrix lacks."""
    if fit.plateaus.plateau is None:
        return ""
    labels = fit.plateaus.subgroup.sectors
    places = [
        ("between sectors " if len(pair) > 1 else "within sector ")
        + " and ".join(labels[sector] for sector in pair)
        for pair in not_unitary(fit.constraints)
    ]
    if len(places) > _MOST_PLACES:
        places[_MOST_PLACES:] = [f"in {len(places) - _MOST_PLACES} more places"]
    return bool(places) * (
        f" The plateaus have degeneracies {' and '.join(places)} that the Gram matrix lacks. Those "
        "are not unitary: they come from an anti-unitary symmetry, or from accidents."
    )
