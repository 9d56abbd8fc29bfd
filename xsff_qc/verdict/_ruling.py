"""Which fits a certificate rules out, and the verdict of a measurement that it stands beside."""

from dataclasses import replace

import numpy as np

from xsff_qc.analysis import Plateaus
from xsff_qc.bootstrap import FiniteSolution, LieSolution, Rejection, SearchLimits, Solution
from xsff_qc.symmetry import holds_states
from xsff_qc.verdict._established import Established, establish
from xsff_qc.verdict._proof import Proof
from xsff_qc.verdict._result import Result
from xsff_qc.verdict._wording import BLIND_SPOTS, either, solution_names, strength


def allowed_part(
    fit: Solution, truth: Established, proof: Proof, plateaus: Plateaus
) -> Solution | None:
    """Return the fit with only those groups that the certificate allows; None if there is none."""
    certificate = proof.certificate
    if isinstance(fit, LieSolution):
        beyond = truth.verdict != "none-visible"
        return fit if beyond and fit.algebra == certificate.algebra else None
    if certificate.charges or fit.status == "no-group":
        return None
    known = [s for s in truth.solutions if isinstance(s, FiniteSolution)]
    if fit.kind == "corepresentation":
        possible = certificate.antiunitary or not truth.whole
        return fit if possible and not proof.hidden and known[0].order <= fit.order else None
    if not truth.whole and certificate.complete is not False:
        return fit if fit.order % certificate.group.order == 0 else None
    for other in known:
        if other.kind == "corepresentation" or _visible(other, plateaus) != _visible(fit, plateaus):
            continue
        if (other.kind, other.order) != (fit.kind, fit.order):
            return fit  # one of them counts global phases, so that their names differ
        if fit.kind == "projective":
            if not (fit.quotients and other.quotients):
                return fit
            if same := tuple(group for group in fit.quotients if group in other.quotients):
                return replace(fit, quotients=same)
            continue
        if shared := tuple(group for group in fit.groups if group in other.groups):
            return replace(fit, groups=shared)
        if not fit.groups and not other.groups:
            return fit
    return None


def _visible(solution: FiniteSolution, plateaus: Plateaus) -> list[list[int]]:
    """The columns of the irreps that lie in sectors with states."""
    empty = ~holds_states(plateaus.benchmark)
    return sorted(solution.branching.T[~np.any(solution.branching[empty], axis=0)].tolist())


def reason_against(fit: Solution, truth: Established, proof: Proof) -> str:
    """Say why the certificate rules a fit out."""
    certificate = proof.certificate
    if truth.verdict == "none-visible":
        return "the terms have no symmetry beyond what was declared"
    if isinstance(fit, LieSolution):
        return f"the on-site charges that keep the terms form {certificate.algebra or 'no algebra'}"
    if certificate.charges:
        return f"the terms conserve charges that form {certificate.algebra}, so G is continuous"
    if fit.kind == "corepresentation" and not certificate.antiunitary:
        return "no anti-unitary operation keeps the terms"
    if truth.support == "counted" and truth.solutions[0].kind != "corepresentation":
        return "the blocks of the terms are not its irreps"
    if truth.whole:
        return f"the unitary operations that keep the terms form {certificate.name}"
    return f"the operators form {certificate.name}, and nothing shows that the rest is a group"


def set_beside(result: Result, proof: Proof, spectra: Plateaus, limits: SearchLimits) -> Result:
    """Return a result whose solutions stay its data's own, and whose summary heeds the proof.

    Args:
        spectra: Exact plateaus of the same evolution, or else the result's own.
    """
    truth = establish(proof, spectra, limits)
    caveats = tuple(c for c in result.caveats if not (truth.whole and c in BLIND_SPOTS))
    result = replace(result, caveats=caveats, certificate=proof.certificate, hidden=proof.hidden)
    if result.verdict != "hidden-symmetry":
        return replace(result, summary=result.summary + _unseen(result, truth, proof))
    parts = [allowed_part(fit, truth, proof, result.plateaus) for fit in result.solutions]
    names = [name for part in parts if part for name in solution_names(part)]
    rejected = [
        Rejection(name, f"it fits the data, but {reason_against(fit, truth, proof)}")
        for fit, part in zip(result.solutions, parts, strict=True)
        for name in solution_names(fit)
        if fit.status != "no-group" and (part is None or name not in solution_names(part))
    ]
    if not rejected:
        agreement = " The certificate, from the terms, agrees." * truth.whole
        return replace(result, summary=result.summary + agreement)
    search = replace(result.search, rejected=(*rejected, *result.search.rejected))
    ruled_out = tuple(index for index, part in enumerate(parts) if part is None)
    dropped = tuple(
        (index, group)
        for index, (fit, part) in enumerate(zip(result.solutions, parts, strict=True))
        for group in fit.groups
        if part and group not in part.groups
    )
    result = replace(result, search=search, ruled_out=ruled_out, ruled_out_groups=dropped)
    if not names:
        summary = (
            f"The data show more than N{strength(result.constraints)}, but the certificate rules "
            f"out every group that fits them. From the terms: {_brief(truth)}"
        )
        plateaus = replace(result.plateaus, doubts=(*result.plateaus.doubts, summary))
        return replace(result, verdict="inconclusive", summary=summary, plateaus=plateaus)
    fit = f"The candidate is {either(names)}."
    if result.support == "counted":
        order = result.solutions[0].order
        fit = f"The data fit {either(names)}, with the irreps of a group of order {order}."
    summary = (
        f"A hidden symmetry is present{strength(result.constraints)}. {fit} "
        "The certificate, from the terms, rules out the other fits."
    )
    return replace(result, summary=summary)


def _brief(truth: Established) -> str:
    return truth.summary.removeprefix("A hidden symmetry is present. ")


def _unseen(result: Result, truth: Established, proof: Proof) -> str:
    """Say what the terms show where the data show nothing."""
    unitary = bool(proof.hidden) or truth.solutions[0].kind != "corepresentation"
    if truth.verdict != "hidden-symmetry" or not (unitary or result.plateaus.plateau is not None):
        return ""
    return f" The terms do have one, which these data do not show. {_brief(truth)}"
