"""What stands beside the summary: the advice, warnings, caveats and rejected fits."""

from collections.abc import Iterator

from xsff_qc.analysis import RESOLVED_INDEX, advise, advise_on_gram
from xsff_qc.bootstrap import LieSolution, Rejection
from xsff_qc.symmetry import holds_states
from xsff_qc.verdict._decide import Answer
from xsff_qc.verdict._evidence import Circumstance, TermEvidence
from xsff_qc.verdict._table import HIDDEN, OPEN
from xsff_qc.verdict.words._names import solution_names
from xsff_qc.verdict.words._summary import GRAM_IS_BLIND

_LOST_IN_CIRCUIT = (
    "The Hamiltonian has degeneracies that its circuit lacks: a circuit keeps only what each term "
    "keeps. Put terms that are symmetric only in sum into one term. For an anti-unitary symmetry, "
    "set evolution.order = 2."
)
DOUBTS: dict[Circumstance, str] = {
    "lost-in-trotter": _LOST_IN_CIRCUIT,
    "special-angles": "The circuit's angles are special: its levels lie fractions of 2π apart, as "
    "with π/2 everywhere. That makes degeneracies with no symmetry, so only operators can name a "
    "group. Leave some angles as parameters, or move them off those values.",
    "one-gate": "A layer is a single gate, and all its powers commute with it, so the Gram matrix "
    "counts levels, not irreps. Give the model at least two terms that each keep N.",
    "lost-in-layers": "The model has symmetries that its random circuits lack, since they keep its "
    "constant terms only in their sum. Put those into one term, or give them disorder.",
    "runs-differ": "The plateau run keeps the constant terms in their sum, and the random circuits "
    "part them. A degeneracy that the Gram matrix lacks may then still be unitary. Give the terms "
    "disorder, or take the plateaus from Floquet circuits, with --set evolution.kind=floquet.",
}
"""The circumstances under which data support no verdict. A plateau file stores their words."""

_WARNINGS: dict[Circumstance, str] = {
    "lost-in-circuit": _LOST_IN_CIRCUIT,
    "no-baseline": "The circuits are too large to simulate, so there is no baseline, and the "
    "window's bias is judged from its flatness alone.",
    "terms-parted": "Random circuits give each term its own angles, so they see only the "
    "symmetries that keep every term by itself. Constant terms can have more in their sum, such "
    "as a reflection.",
    "no-depth-curves": "The sectors are too large for the mean at each depth, so only its limit "
    "is given.",
    "layers-ignored": "evolution.layers and evolution.order do not apply to random circuits, and "
    "were left aside: evolution.times counts the layers.",
}
_STATISTICS = {
    "several": "several independent blocks where this answer has one. There may be a further "
    "symmetry that plateaus cannot see.",
    "one": "one chaotic block where this answer has several. The hidden operation may be "
    "anti-unitary.",
}
_GIVE_DISORDER = (
    "The couplings are constant, so the terms have no blocks to count. Give disorder to the "
    "couplings that the symmetry should not depend on: what remains is no accident."
)
_RUN_SMALLER = (
    "The blocks of the terms would tell, but are out of reach. If the model has a smaller "
    "version, run that with disordered couplings."
)
_LEAVE_PARAMETERS = (
    "The circuit is one fixed matrix, so it has no blocks to count. Leave as parameters the angles "
    "that the symmetry should not depend on: what remains is no accident."
)
_FEWER_QUBITS = "The blocks would tell, but are out of reach. Run the same circuit on fewer qubits."
_DECLARE_MORE = (
    "`xsff symmetries` lists the charges and operators that keep the terms. Declare them in N, and "
    "run again."
)
_OTHER_SIZES = (
    "Compare with another size, if the model has one. The dimension settles for a finite group, of "
    "which a small system can lack irreps. It grows as a power for a Lie or quantum group, and "
    "exponentially for a fragmented space."
)
_ENOUGH_LAYERS = (
    "The data give no gram_bias, so the circuits are taken to be deep enough. Too few layers "
    "overstate every entry, and so invent symmetry."
)
_MOST_REJECTIONS = 12
_WITH_A_REST = ("proven-part", "too-small", "small-and-paired")


def advice(answer: Answer) -> tuple[str, ...]:
    """Return what is undetermined, and what would settle it."""
    evidence, terms = answer.evidence, answer.evidence.terms
    if terms and (evidence.terms_answer or answer.case == "blurred"):
        return _for_terms(answer, terms)
    if answer.case == "ruled-out":
        return ("Rely on the certificate. Declare its operators in N to test it against the data.",)
    remedies = _for_gram if evidence.fit.source == "gram" else _for_plateaus
    return (*evidence.fit.plateaus.doubts, *remedies(answer))


def _for_terms(answer: Answer, terms: TermEvidence) -> tuple[str, ...]:
    certificate, case = terms.certificate, answer.case
    if case == "blurred":
        blurred = (each.text for each in certificate.findings if each.code == "blurred")
        return answer.evidence.observations.plateaus.doubts or tuple(blurred)
    if case in ("too-small", "small-and-paired"):
        return (f"Run it with {certificate.counts[-1].sites} sites or more.",)
    if case == "folded":
        return ("Change the angles a little, or give them disorder, and see what stays.",)
    if not certificate.products.finished:
        return ("`xsff symmetries` says what it left out, and takes a longer --time-limit.",)
    circuit = "own-circuit" in answer.evidence.observations.circumstances
    if certificate.count and not certificate.count.blocks:
        return (_LEAVE_PARAMETERS if circuit else _GIVE_DISORDER,)
    return () if certificate.counts else (_FEWER_QUBITS if circuit else _RUN_SMALLER,)


def _for_plateaus(answer: Answer) -> Iterator[str]:
    fit, case = answer.evidence.fit, answer.data.case
    if fit.source == "blocks":
        if "excess" in fit.facts:
            yield "`xsff symmetries` seeks the operators, and counts the blocks at other sizes."
        return
    if "faint" in fit.facts:
        yield (
            "No group of this rank fits every answer. Those listed fit if an effect that counted "
            "as absent is only faint, as when an irrep has few levels. More samples would show it."
        )
    yield from advise(fit.plateaus, fit.constraints)
    if case == "no-fit":
        yield (
            "They may be accidents of a small, free or integrable model, or come from a continuous "
            "symmetry. `xsff symmetries` tells which, from the terms."
        )
    elif answer.verdict == OPEN:
        return
    elif "measured" in answer.evidence.observations.circumstances:
        yield (
            "Plateaus do not count the irreps, and random circuits do. In this run's directory, "
            "run `xsff run request.toml --set evolution.kind=random --out ../random` (for a "
            "device, `submit` and `collect` in place of `run`). Then `xsff analyze . ../random` "
            "joins the two runs."
        )
    elif case == "candidate" and answer.solutions[0].roots:
        yield (
            "Free particles and quantum groups give the same plateaus as a Lie group. "
            "`xsff symmetries` finds the charges from the terms, and counts the irreps."
        )
    elif case == "candidate" and answer.solutions[0].kind != "lie":
        yield (
            "Plateaus do not count the irreps, so a larger or another group may be the true one. "
            "The blocks of the terms count them (`xsff symmetries`), and so do random circuits "
            '(evolution.kind = "random").'
        )


def _for_gram(answer: Answer) -> tuple[str, ...]:
    evidence, case = answer.evidence, answer.data.case
    fit, plateaus = evidence.fit, evidence.fit.plateaus
    if lines := advise_on_gram(plateaus, fit.constraints, evidence.observations.correction_error):
        return lines
    if case == "off-integers":
        return ("Some entry was decided wrongly. Repeat with another seed and twice the layers.",)
    unsettled = advise(plateaus, fit.constraints)
    if case != "no-fit":
        best = next(iter(answer.solutions), None)
        unnamed = isinstance(best, LieSolution) and not best.roots and case == "candidate"
        return (_DECLARE_MORE,) if unnamed and "antiunitary" not in fit.facts else unsettled
    if "antiunitary" in fit.facts:
        return unsettled or (
            "Small, free and integrable models have degeneracies of no symmetry. Add a term that "
            "keeps N, and see whether they stay.",
        )
    if any(rejection.code == "forces-too-much" for rejection in fit.search.rejected):
        return (
            "Check that both runs are of the same model. Too few layers invent symmetry, and noise "
            "lowers plateaus: double the layers (evolution.times) of the random circuits.",
        )
    if evidence.limits.rank is not None:
        return ("A Gram matrix needs no rank. Leave it unset, to list every group that fits.",)
    unbounded = plateaus.gram_stderr is not None and plateaus.gram_bias is None
    return (*[_ENOUGH_LAYERS] * unbounded, _DECLARE_MORE, _OTHER_SIZES)


def warnings(answer: Answer) -> Iterator[str]:
    """Yield the reasons for doubt that are particular to this run."""
    evidence = answer.evidence
    seen, fit, terms = evidence.observations, evidence.fit, evidence.terms
    total, misread = sum(column.levels for column in fit.plateaus.columns), {}
    if terms and evidence.terms_answer:
        yield from seen.plateaus.doubts * (answer.case != "blurred")
        if answer.methods_clash:
            yield (
                f"THE TWO METHODS DISAGREE. The operators generate {terms.certificate.name}, but "
                "the bootstrap does not find that group from the blocks. This is a fault in "
                "xsff-qc: check the operators by hand before you rely on either, and report it."
            )
        if terms.leftover and answer.case != "unexplained":
            if not fit.plateaus.blocks:
                cause = (
                    "that this answer does not explain. They may be accidents, or come from a "
                    "symmetry that was not found."
                )
            elif terms.certificate.approximate:
                cause = (
                    "that the terms do not force. The symmetry that nearly holds may leave them "
                    "split by less than can be seen. They name no group."
                )
            else:
                cause = (
                    "that the terms do not force. These are accidents of this model, such as free "
                    "particles or special angles cause, and name no group."
                )
            yield f"{terms.leftover:.3g} of {total:,.0f} distinct levels have a degeneracy {cause}"
        misread = terms.misread
    else:
        yield from fit.plateaus.notes
        accidents = sum(column.levels for column in fit.plateaus.columns if column.accidental)
        if accidents and fit.source == "plateaus":
            yield (
                f"On average {accidents:.3g} of {total:,.0f} distinct levels count as accidental "
                "degeneracies. They are part of the plateaus shown, but not of the constraints."
            )
        fitted = answer.verdict != OPEN and answer.solutions and evidence.limits.rank is None
        if fitted and fit.source == "plateaus" and answer.case != "confirmed":
            misread, best = fit.misread, answer.solutions[0]
            if "far-from-limit" in fit.facts:
                yield (
                    "The plateaus' heights are far from what this group gives in a large system. "
                    "The system may be small, or the true group larger or continuous. Check at a "
                    "larger size."
                )
            if best.roots and best.discrete:
                yield (
                    "This Lie algebra leaves many degeneracies unexplained, so it is not the whole "
                    "symmetry. There may be a discrete one, or a larger algebra whose other "
                    "charges are not declared, or the model may be free or integrable."
                )
    for reading, sectors in misread.items():
        labels = ", ".join(fit.plateaus.subgroup.sectors[sector] for sector in sectors)
        yield f"In sector {labels}, level statistics show {_STATISTICS[reading]}"
    if terms:
        yield from terms.certificate.products.notes
    yield from (text for code, text in _WARNINGS.items() if code in seen.circumstances)
    yield from seen.notes


def caveats(answer: Answer) -> Iterator[str]:
    """Yield what the method assumes, and what it cannot see."""
    evidence, terms = answer.evidence, answer.evidence.terms
    if terms and evidence.terms_answer:
        certificate = terms.certificate
        # The summary has the trend and the remainder of blocks, and the warnings the model's notes.
        said = {
            "input-adjusted",
            "approximate",
            *("trend", "remainder") * (answer.case in _WITH_A_REST),
        }
        yield from (each.text for each in certificate.findings if each.code not in said)
        order = terms.proven.order if terms.hidden and not certificate.charges else None
        if certificate.complete and (certificate.commutant_dimension or order or 0) < (order or 0):
            yield "Some irreps of this group have no state at this size."
    else:
        yield from _of_data(answer)


def _of_data(answer: Answer) -> Iterator[str]:
    fit, plateaus = answer.evidence.fit, answer.evidence.fit.plateaus
    charged, unproven = plateaus.subgroup.charge_names, answer.extent not in ("all", "other-size")
    from_plateaus = fit.source == "plateaus"
    if unproven and from_plateaus and answer.verdict != OPEN:
        yield "A symmetry that adds no degeneracy, such as a Z2, leaves no trace in plateaus."
    if unproven and fit.constraints.degeneracies and (from_plateaus or "antiunitary" in fit.facts):
        yield "Degeneracies are put down to symmetry. Free or integrable models can have others."
        if from_plateaus and not charged:
            yield (
                "Plateaus cannot tell a unitary symmetry from an anti-unitary one. If the terms "
                "keep time reversal, the unitary group may be smaller than the fit, or another."
            )
    if from_plateaus:
        if fit.constraints.sampled:
            yield (
                f"An effect counts as absent if it is smaller than any that a group of index "
                f"[G:N] ≤ {RESOLVED_INDEX} makes in a large system, or than one level makes."
            )
        if not holds_states(plateaus.benchmark).all() and not charged:
            yield "Some sectors hold no state, so nothing is known about their branching."
    elif answer.data.verdict == HIDDEN and "antiunitary" not in fit.facts:
        if unproven and not charged:
            yield (
                "One size never shows that the conserved operators are a finite group's. A "
                "continuous symmetry or a fragmented space can imitate one, and a small system can "
                "lack irreps. A finite group's count of irreps stays the same at larger sizes."
            )
        elif unproven and answer.solutions[0].roots:
            yield "A quantum group has the same count of irreps as the Lie group that it deforms."
        if plateaus.plateau is None and fit.source == "gram":
            yield GRAM_IS_BLIND
        if plateaus.gram_stderr is not None and plateaus.gram_bias is None:
            yield _ENOUGH_LAYERS


def rejections(answer: Answer) -> tuple[Rejection, ...]:
    """Return the fits that the certificate rules out, each with the reason."""
    if (terms := answer.evidence.terms) is None:
        return ()
    name, algebra = terms.certificate.name, terms.certificate.algebra
    reasons = {
        "nothing-more": "nothing was found in the terms beyond what was declared",
        "other-algebra": f"the on-site charges that keep the terms form {algebra or 'no algebra'}",
        "continuous": f"the terms conserve charges that form {algebra}, so G is continuous",
        "no-time-reversal": "no anti-unitary operation keeps the terms",
        "too-small": f"it cannot hold the proven operators, which form {name}",
        "non-invertible": "the operators that keep the terms are not all invertible, and form no "
        f"group: their fusion rules are {terms.proven.name}",
        "other-blocks": "the blocks of the terms are not its irreps",
        "other-group": f"the operators that keep the terms form {name}",
        "rest-unknown": f"the operators form {name}, and nothing shows that the rest is a group",
    }
    kept = [s for index, s in enumerate(answer.solutions) if index not in answer.ruled_out]
    offered, rejected = solution_names(kept), {}
    for out in (out for out in answer.exclusions if out.reason != "no-group"):
        data = out.source if answer.evidence.terms_answer else "data"
        for group in solution_names([out.solution]):
            label = f"another group called {group}" if group in offered else group
            rejected[label] = Rejection(label, f"it fits the {data}, but {reasons[out.reason]}")
    return tuple(rejected.values())[:_MOST_REJECTIONS]
