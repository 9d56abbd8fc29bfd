"""From a model to its product symmetry."""

from contextlib import suppress
from dataclasses import replace

from xsff_qc._base import Finding, InputError
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.group._finite_generators import finite_generators
from xsff_qc.certificate.group._naming import in_print, name_group, whole_name
from xsff_qc.certificate.group._stabiliser_chain import GrainError, StabiliserChain, generated
from xsff_qc.certificate.lie._lie_group import ConnectedGroup, connected_group, no_charges
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._products import ProductGroup, ProductSymmetry
from xsff_qc.certificate.search._operations import OperationSearch
from xsff_qc.certificate.search._pauli_strings import on_qubits
from xsff_qc.certificate.search._plain_charges import plain_charges
from xsff_qc.certificate.search._simplify import (
    Simplifier,
    as_product,
    independent_generators,
)
from xsff_qc.certificate.search._site_map import SiteMap, on_site, stacked, unstacked
from xsff_qc.certificate.terms._invariants import KeptTerms
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.models import Model, Space

TIME_LIMIT = 120.0
_FOR_THE_SEARCH = 0.75
"""The rest of the time limit is kept for simplifying and naming."""
_TRIVIAL = ProductGroup("Z1", 1, (1, 1))


def _declared(
    model: Model, terms: SplitTerms, connected: ConnectedGroup, chain: StabiliserChain
) -> tuple[list[ProductOperation], list[SiteMap], list[str]]:
    """Return N's independent generators, their maps that keep ρ, and the names of broken ones.

    The chain gets their group.
    """
    operations, maps, broken = [], [], []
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


def _sorted_out(
    found: ProductSymmetry,
    space: Space,
    kept: KeptTerms,
    connected: ConnectedGroup,
    maps: list[SiteMap],
    known: list[SiteMap],
) -> ProductSymmetry:
    """Add the group of some maps and N's: its name, and plain generators beside N's own."""
    terms = kept.terms
    if known and found.finished and generated(connected, maps).add(known):
        text = "The search missed one of N's generators, so it may have missed others."
        found = found.noting(Finding("generator-missed", text))
    options = Simplifier(connected).candidates([*maps, *known])
    plain = independent_generators(connected, [], [g for g in options if not g.antiunitary])
    plain = finite_generators(connected, kept.states, plain)
    written = {}
    for operation in (*plain, *[g for g in options if g.antiunitary][:1]):
        connected.clock.check()
        written[operation] = as_product(space, terms, operation)
    hidden = independent_generators(connected, known, plain) if known else plain
    operators = [written[g] for g in written if g.antiunitary or g in hidden]
    if not all(operation.residual < terms.tolerance.change for operation in operators):
        raise CutShortError(
            "precision-lost", "Rounding errors spoiled the operations that were found."
        )
    group = name_group(connected, plain)
    name = whole_name(space, kept.states, connected, group, plain, [written[g] for g in plain])
    return replace(found, group=group, operators=(*found.operators, *operators), name=name)


def _at_least(order: int) -> str:
    """Write a lower bound in few digits."""
    return str(order) if order < 10**9 else f"2^{order.bit_length() - 1}"


def _as_found(
    found: ProductSymmetry,
    space: Space,
    terms: SplitTerms,
    search: OperationSearch,
    known: StabiliserChain,
) -> ProductSymmetry:
    """Add the operations as the search left them, with a bound for the order of their group."""
    operators, order = list(found.operators), search.chain.order
    antiunitary = [g for g in search.found if g.antiunitary]
    unitary = [g for g in search.found if not g.antiunitary]
    for operation in (*unitary, *(g @ antiunitary[0] for g in antiunitary[1:]), *antiunitary[:1]):
        if not (residual := operation.residual(terms)) < terms.tolerance.change:
            order = 1
        elif operation not in known:
            matrices, permutation = operation.factored(terms.parities)
            steps = tuple(matrices), permutation, operation.antiunitary
            operators.append(ProductOperation(*steps, residual, space=space))
    if any(not operator.antiunitary for operator in operators):
        order = max(order, known.order, 2)
        group = ProductGroup(f"a group of order {_at_least(order)} or more", order, None)
        name = ", extended by ".join(filter(None, (found.connected_name, group.name)))
        found = replace(found, group=group, name=name)
    return replace(found, operators=tuple(operators))


def _with_operations(
    found: ProductSymmetry,
    model: Model,
    kept: KeptTerms,
    connected: ConnectedGroup,
    strings: list[SiteMap],
    *,
    search_on: bool = True,
) -> ProductSymmetry:
    """Add the finite group to the charges: that of some Pauli strings, and what a search finds."""
    space = model.space
    with_rho = kept.with_charge(unstacked(connected.rho, space.dimensions))

    def searched(connected: ConnectedGroup) -> ProductSymmetry:
        chain = StabiliserChain(connected)
        declared, known, broken = _declared(model, kept.terms, connected, chain)
        search = OperationSearch(with_rho, connected, connected.clock.share(_FOR_THE_SEARCH))
        if not len(connected.charges):
            search.keep(strings)
        if search_on:
            search.run()
        so_far = found.noting(*search.findings, *(_not_kept(model, name) for name in broken))
        tolerance = connected.tolerance._replace(wary=False)
        so_far = replace(so_far, operators=tuple(declared), tolerance=tolerance)
        try:
            if search.findings and len(connected.charges):
                search.keep(map(connected.keeping_rho, strings))
            return _sorted_out(so_far, space, kept, connected, search.found, known)
        except CutShortError as error:
            return _as_found(so_far.noting(error.finding), space, kept.terms, search, chain)

    *wary, last = connected.tolerance.grains()
    for tolerance in wary:
        with suppress(GrainError):
            return searched(replace(connected, tolerance=tolerance))
    return searched(replace(connected, tolerance=last))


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
    model: Model,
    *,
    time_limit: float = TIME_LIMIT,
    tolerance: float = Tolerance().change,
    kept: KeptTerms | None = None,
    clock: Clock | None = None,
) -> ProductSymmetry:
    """Return the charges and product operations that keep a model in every realisation.

    They keep each disordered term, the sum of the constant terms, and the space. Only the terms'
    own matrices are used, so the model may be of any size. N plays no part in the search.

    Args:
        time_limit: Seconds for the search and for sorting out what it found. If they run out, the
            result says so, and keeps what was found until then.
        tolerance: The largest relative change of a term that counts as none.
        kept: The model's parts, if they have just been split. The search uses them up.
        clock: One that is already running, in place of the time limit.
    """
    clock = clock or Clock(time_limit)
    found = ProductSymmetry((), "", _TRIVIAL, (), _TRIVIAL.name)
    try:
        kept = kept or KeptTerms(model, clock, Tolerance(tolerance))
        paulis = on_qubits(kept.terms)
        strings = [on_site(stacked(each)) for each in paulis.symmetries()] if paulis else []
        connected = no_charges(model.space.dimensions, kept.states)
        connected, search_on = replace(connected, tolerance=kept.terms.tolerance), True
        try:
            if not (paulis and paulis.pins_all_axes):
                connected = connected_group(kept, clock.share(_FOR_THE_SEARCH))
        except CutShortError as error:
            if model.charges or not model.space.is_product:
                raise  # a string may be no more than a turn by a charge that the user knows
            found, search_on = found.noting(error.finding), False
        connected = replace(connected, clock=clock)
        found = _of_charges(model, kept, connected).noting(*found.findings)
        found = _with_operations(found, model, kept, connected, strings, search_on=search_on)
    except CutShortError as error:
        found = found.noting(error.finding)
    if model.rounding > tolerance / 100:
        text = (
            f"Some entries look rounded, by about {model.rounding:.0e}. A symmetry that holds only "
            "to that accuracy is not found: give the entries exactly."
        )
        found = found.noting(Finding("rounded-entries", text))
    return replace(found, tolerance=found.tolerance._replace(change=tolerance))
