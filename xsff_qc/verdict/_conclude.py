"""From observations to a result: read the evidence, decide, and write the words."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from xsff_qc.analysis import Plateaus, derive_constraints
from xsff_qc.bootstrap import Search, SearchLimits
from xsff_qc.verdict._decide import decide
from xsff_qc.verdict._evidence import Evidence, Fit, Observations
from xsff_qc.verdict._result import Result
from xsff_qc.verdict.sources._blocks import fit_blocks
from xsff_qc.verdict.sources._gram import fit_gram
from xsff_qc.verdict.sources._plateaus import fit_plateaus
from xsff_qc.verdict.words._remarks import DOUBTS, advice, caveats, rejections, warnings
from xsff_qc.verdict.words._summary import summary

if TYPE_CHECKING:
    from xsff_qc.verdict.sources._proof import Proof


def solve(
    plateaus: Plateaus,
    *,
    rank: int | None = None,
    max_rank: int | None = None,
    max_multiplicity: int | None = None,
    time_limit: float | None = None,
) -> Result:
    """Bootstrap the hidden group from plateaus, and from any Gram matrix or blocks beside them.

    Args:
        rank: List every linear solution of this rank in place of the minimal ones.
        max_rank: The last rank to try.
        max_multiplicity: The largest entry of a branching matrix to try.
        time_limit: Seconds after which the search stops, and says that it is incomplete.

    Returns:
        The verdict. From plateaus alone, its group is only a candidate.

    Examples:
        >>> import xsff_qc as xq
        >>> paper = xq.make_protocol("s3-chain", {"search.certify": False})
        >>> result = xq.solve(xq.run(paper).plateaus)
        >>> result.support, result.solutions[0].groups[0].name
        ('candidate', 'S3')
    """
    limits = SearchLimits(rank, max_rank, max_multiplicity)
    return conclude(
        Observations(plateaus),
        limits if time_limit is None else replace(limits, time_limit=time_limit),
    )


def conclude(seen: Observations, limits: SearchLimits, proof: Proof | None = None) -> Result:
    """Return the result. With exact spectra and no rank, a proof gives the solutions."""
    evidence = _gather(seen, limits, proof)
    answer, fit = decide(evidence), evidence.fit
    words, plateaus, search = summary(answer), fit.plateaus, Search(())
    if evidence.terms_answer:
        plateaus = replace(plateaus, doubts=())
    else:
        search = fit.search
    if not answer.data_agree:  # the plateau file must not tell another story than the run
        doubt = f"The run that wrote these plateaus also had the terms, and found: {words}"
        plateaus = replace(plateaus, doubts=(*plateaus.doubts, doubt))
    return Result(
        answer.verdict,
        words,
        plateaus,
        fit.constraints,
        Search(answer.solutions, (*rejections(answer), *search.rejected), search.limits_hit),
        advice=advice(answer),
        warnings=tuple(dict.fromkeys(warnings(answer))),
        caveats=tuple(caveats(answer)),
        curves=seen.curves,
        baseline=seen.baseline,
        baseline_curves=seen.baseline_curves,
        uncorrected=seen.uncorrected,
        uncorrected_curves=seen.uncorrected_curves,
        diagnostics=seen.diagnostics,
        support=answer.support,
        extent=answer.extent,
        certificate=proof.certificate if proof else None,
        hidden=proof.hidden if proof else (),
        ruled_out=answer.ruled_out,
    )


def _gather(seen: Observations, limits: SearchLimits, proof: Proof | None) -> Evidence:
    doubts = (text for code, text in DOUBTS.items() if code in seen.circumstances)
    plateaus = replace(seen.plateaus, doubts=(*seen.plateaus.doubts, *doubts))
    if proof is None:
        return Evidence(seen, limits, _best_fit(plateaus, limits))
    from xsff_qc.verdict.sources._terms import read_terms, with_blocks  # slow to import

    terms = read_terms(proof, seen, limits)
    if not seen.exact or limits.rank is not None:  # a rank asks for the plateaus' own fits
        return Evidence(seen, limits, _best_fit(plateaus, limits), terms)
    stored = with_blocks(plateaus, proof.certificate)
    fit = plateau_fit = fit_plateaus(plateaus, limits, brief=True)
    if stored.blocks:
        fit = _best_fit(replace(stored, doubts=()), limits)
    else:
        fit = replace(fit, plateaus=stored, constraints=derive_constraints(stored))
    return Evidence(seen, limits, fit, terms, terms_answer=True, plateau_fit=plateau_fit)


def _best_fit(plateaus: Plateaus, limits: SearchLimits) -> Fit:
    """Fit the best that the data hold: a Gram matrix, blocks, or plateaus."""
    if plateaus.gram is not None:
        return fit_gram(plateaus, limits)
    finite = not plateaus.subgroup.charge_names
    if plateaus.blocks and finite and limits.rank is None and not plateaus.doubts:
        return fit_blocks(plateaus, limits)
    return fit_plateaus(plateaus, limits, brief=bool(plateaus.doubts))
