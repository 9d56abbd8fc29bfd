"""From a model to its product symmetry."""

from dataclasses import replace

from xsff_qc._base import Finding, InputError
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.group._finite_generators import finite_generators
from xsff_qc.certificate.group._naming import in_print, name_group, whole_name
from xsff_qc.certificate.group._stabiliser_chain import StabiliserChain, generated
from xsff_qc.certificate.lie._lie_group import ConnectedGroup, connected_group
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._products import ProductGroup, ProductSymmetry
from xsff_qc.certificate.search._operations import OperationSearch
from xsff_qc.certificate.search._plain_charges import plain_charges
from xsff_qc.certificate.search._simplify import (
    Simplifier,
    as_product,
    independent_generators,
)
from xsff_qc.certificate.search._site_map import SiteMap, unstacked
from xsff_qc.certificate.terms._invariants import KeptTerms
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.models import Model

TIME_LIMIT = 120.0
_TRIVIAL = ProductGroup("Z1", 1, (1, 1))


def _declared(
    model: Model, terms: SplitTerms, connected: ConnectedGroup
) -> tuple[list[ProductOperation], list[SiteMap], list[str]]:
    """Return N's independent generators, their maps that keep ρ, and the names of broken ones."""
    chain, operations, maps, broken = StabiliserChain(connected), [], [], []
    for generator in model.generators:
        try:
            operation = ProductOperation.from_generator(model.space, generator)
            residual = (site_map := operation.site_map()).residual(terms)
        except InputError:
            residual = 1.0
        if not residual < terms.tolerance.change:
            broken.append(generator.name)
        elif chain.add([site_map := connected.keeping_rho(site_map)]):
            operations.append(replace(operation, residual=residual))
            maps.append(site_map)
    return operations, maps, broken


def _not_kept(model: Model, name: str) -> Finding:
    reason = "it does not keep every term"
    if not model.space.is_product:
        reason += ", or does so only within the kept states"
    return Finding("generator-not-kept", f"N's {name!r} is left out: {reason}.")


def _noting(found: ProductSymmetry, *findings: Finding) -> ProductSymmetry:
    return replace(found, findings=tuple(dict.fromkeys((*found.findings, *findings))))


def _with_operations(
    found: ProductSymmetry, model: Model, kept: KeptTerms, connected: ConnectedGroup, clock: Clock
) -> ProductSymmetry:
    """Add the finite group to the charges."""
    space, terms = model.space, kept.terms
    declared, known, broken = _declared(model, terms, connected)
    with_rho = kept.with_charge(unstacked(connected.rho, space.dimensions))
    search = OperationSearch(with_rho, replace(connected, clock=clock))
    search.run()
    connected = replace(connected, clock=clock.restarted())
    found = _noting(found, *search.findings, *(_not_kept(model, name) for name in broken))
    if found.finished and generated(connected, search.found).add(known):
        text = "The search missed one of N's generators, so it may have missed others."
        found = _noting(found, Finding("generator-missed", text))

    options = Simplifier(connected).candidates([*search.found, *known])
    plain = independent_generators(connected, [], [g for g in options if not g.antiunitary])
    plain = finite_generators(connected, plain)
    written = [as_product(space, terms, g) for g in plain]
    hidden = independent_generators(connected, known, plain) if known else plain
    operators = [*declared, *(written[plain.index(g)] for g in hidden)]
    operators += [as_product(space, terms, g) for g in options if g.antiunitary][:1]
    if not all(operation.residual < terms.tolerance.change for operation in operators):
        raise CutShortError(
            "precision-lost", "Rounding errors spoiled the operations that were found."
        )
    group = name_group(connected, plain)
    name = whole_name(space, kept.states, connected, group, plain, written)
    return replace(found, group=group, operators=tuple(operators), name=name)


def _of_charges(model: Model, kept: KeptTerms, connected: ConnectedGroup) -> ProductSymmetry:
    charges, broken = plain_charges(model, connected)
    findings = [_not_kept(model, name) for name in broken]
    if not kept.states.exact:
        text = (
            "The constraints tie too many sites together to see which operations do nothing to the "
            "kept states. Any such are counted."
        )
        findings.append(Finding("states-not-followed", text))
    name = in_print(connected.name)
    named = name or _TRIVIAL.name, tuple(findings), name
    return ProductSymmetry(tuple(charges), connected.algebra, _TRIVIAL, (), *named)


def find_product_symmetry(
    model: Model, *, time_limit: float = TIME_LIMIT, tolerance: float = Tolerance().change
) -> ProductSymmetry:
    """Return the charges and product operations that keep a model in every realisation.

    They keep each disordered term, the sum of the constant terms, and the space. Only the terms'
    own matrices are used, so the model may be of any size. N plays no part in the search.

    Args:
        time_limit: Seconds for the search, and as many again to sort out what it found. If they
            run out, the result says so.
        tolerance: The largest relative change of a term that counts as none.
    """
    clock, found = Clock(time_limit), ProductSymmetry((), "", _TRIVIAL, (), _TRIVIAL.name)
    try:
        kept = KeptTerms(model, clock, Tolerance(tolerance))
        connected = connected_group(kept, clock)
        found = _of_charges(model, kept, connected)
        found = _with_operations(found, model, kept, connected, clock)
    except CutShortError as error:
        found = _noting(found, error.finding)
    if model.rounding > tolerance / 100:
        text = (
            f"Some entries look rounded, by about {model.rounding:.0e}. A symmetry that holds only "
            "to that accuracy is not found: give the entries exactly."
        )
        found = _noting(found, Finding("rounded-entries", text))
    return replace(found, tolerance=Tolerance(tolerance))
