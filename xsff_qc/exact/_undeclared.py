"""A warning where the terms have a continuous symmetry that N leaves out."""

from xsff_qc.certificate import on_site_algebra
from xsff_qc.exact._levels import Finding
from xsff_qc.models import Model


def undeclared_findings(model: Model, *, circuit: bool) -> list[Finding]:
    """Warn of conserved charges. No finite group is right for non-abelian multiplets."""
    algebra = on_site_algebra(model, term_by_term=circuit)
    if algebra is None or algebra.undeclared < 1:
        return []
    charges = "a U(1) charge" if algebra.undeclared == 1 else f"{algebra.undeclared} U(1) charges"
    within = "" if algebra.abelian else ", within a non-abelian Lie algebra"
    warning = (
        f"The terms conserve {charges} that N lacks{within}. "
        "The true group is therefore continuous, and larger than any named here. Find the "
        "conserved sums of on-site operators, and declare them in symmetry.charges."
    )
    return [Finding(warning, not algebra.abelian and not model.charges)]
