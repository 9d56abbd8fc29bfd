"""Whether a model is Hermitian and commutes with N, tested on random vectors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xsff_qc._base import INPUT_ROUNDING, Complexes, InputError
from xsff_qc.models import (
    Model,
    Term,
    basis_states,
    fixed_value,
    term_matrix_and_leak,
    total_charge,
)
from xsff_qc.symmetry._charges import check_charge
from xsff_qc.symmetry._closure import check_generators, make_fingerprinter
from xsff_qc.symmetry._period_check import check_period

_BRAS = 8
_CANCELLED = 1e-3  # of its largest product: a smaller term is what products that cancel have left
_LOOKS_ROUNDED = 1e-2  # a violation that entries typed to two or three digits would give


@dataclass(frozen=True, eq=False)
class Commutators:
    """⟨φ|[T, S]|ψ⟩ for each term T, each generator or charge S, and random φ and ψ.

    Attributes:
        values: By (term, S, φ). Each S is scaled to norm 1.
        sizes: The size of each term, on the same scale.
    """

    values: Complexes
    sizes: np.ndarray

    def violations(self, terms: Sequence[int], couplings: Sequence[float]) -> np.ndarray:
        """Return an estimate of ‖[H, S]‖ / ‖H‖ for each S, with H = Σ coupling × term."""
        total = np.tensordot(couplings, self.values[list(terms)], 1)
        size = np.linalg.norm(self.sizes[list(terms)] * couplings)
        return np.asarray(np.sqrt((abs(total) ** 2).mean(axis=1)) / (size or 1))


def _describe(term: Term) -> str:
    return f"{term.family!r} on sites {list(term.sites)}"


def _acted(model: Model, vectors: Complexes) -> Iterator[tuple[Complexes, Complexes]]:
    """Yield the bras and the ket of ⟨φ|TS|ψ⟩ and of ⟨φ|ST|ψ⟩ for each S; ψ is the last vector."""
    space = model.space
    for generator in model.generators:
        # With φ = Uχ, the elements are ⟨Uχ|T|Uψ⟩ and ⟨χ|T|ψ⟩.
        yield generator.action(space)(vectors), vectors
    for charge in model.charges:
        total = total_charge(space, charge) / (max(map(np.ptp, charge.values)) or 1)
        scaled = total[:, None] * vectors
        yield (
            np.column_stack([vectors[:, :-1], scaled[:, -1]]),
            np.column_stack([scaled[:, :-1], vectors[:, -1]]),
        )


def commutators(model: Model) -> Commutators:
    """Return the commutators, and refuse a term that is not a Hermitian operator on the space."""
    space = model.space
    dimension = len(basis_states(space))
    check_generators(make_fingerprinter(space), model.generators)
    for charge in model.charges:
        check_charge(space, charge)
    vectors = np.exp(2j * np.pi * np.random.default_rng(0).random((dimension, _BRAS + 1)))
    sides = list(_acted(model, vectors))
    values = np.zeros((len(model.terms), len(sides), _BRAS), dtype=np.complex128)
    sizes = np.zeros(len(model.terms))
    for index, term in enumerate(model.terms):
        factors = (factor for product in term.products for factor in product.factors)
        if not all(np.isfinite(factor.matrix).all() for factor in factors) or not all(
            np.isfinite(product.coefficient) for product in term.products
        ):
            raise InputError(f"Term {_describe(term)} holds NaN or infinity. Correct its entries.")
        matrix, leak = term_matrix_and_leak(space, term)
        # Products that cancel leave rounding errors, which must not set the scale.
        largest = max(abs(matrix.data).max(initial=0), _CANCELLED * _largest_product(term))
        if leak.size > INPUT_ROUNDING * largest:
            raise InputError(
                f"Term {_describe(term)} {leak.rule} (by elements of up to {leak.size:.1e}). "
                "Correct the term, or keep all the states."
            )
        ket = vectors[:, -1]
        if (
            error := abs(matrix @ ket - (ket.conj() @ matrix).conj()).max()
        ) > INPUT_ROUNDING * largest:
            raise InputError(
                f"Term {_describe(term)} is not Hermitian: it differs from its adjoint by about "
                f"{error:.1e}. Add the Hermitian conjugate of each product to the same term."
            )
        sizes[index] = max(np.linalg.norm(matrix.data), largest)
        for k, pair in enumerate(sides):
            first, second = ((matrix @ side[:, -1]).conj() @ side for side in pair)
            values[index, k] = (first - second)[:-1]
    return Commutators(values, sizes)


def _largest_product(term: Term) -> float:
    return max(
        (
            abs(product.coefficient) * np.prod([abs(f.matrix).max() for f in product.factors])
            for product in term.products
        ),
        default=0.0,
    )


def _refusal(
    model: Model, term: Term, which: int, violation: float, disordered: bool
) -> InputError:
    generators = model.generators
    if which < len(generators):
        symmetry = f"generator {generators[which].name!r}"
    else:
        symmetry = f"charge {model.charges[which - len(generators)].name!r}"
    others = "" if disordered else ", and the other constant terms do not make up for it"
    if violation < _LOOKS_ROUNDED:
        advice = (
            "That looks like rounding: give the entries exactly, or to more digits, or set "
            f"search.tolerance = {10.0 ** np.ceil(np.log10(3 * violation)):g} to overlook it."
        )
    elif disordered and which < len(generators) and generators[which].moves_sites:
        advice = (
            "Each copy of a disordered term has its own coupling, which breaks a symmetry that "
            "moves sites. Make the coupling constant, or leave the generator out."
        )
    else:
        advice = "Correct the term, or leave that symmetry out."
    return InputError(
        f"Term {_describe(term)} does not commute with {symmetry}{others}: the commutator's "
        f"relative size is about {violation:.1e}. {advice}"
    )


def check_model(model: Model) -> None:
    """Refuse a model that is not Hermitian or does not commute with N in every realisation.

    Each disordered term must commute by itself, and the constant terms in their sum.
    """
    found = commutators(model)
    if model.period is not None:
        check_period(model, model.period)
        return
    constants = {}
    for index, term in enumerate(model.terms):
        violations = found.violations([index], [1.0])
        if violations.max(initial=0) <= INPUT_ROUNDING:
            continue
        if (value := fixed_value(term.coupling)) is None:
            raise _refusal(model, term, int(violations.argmax()), violations.max(), True)
        constants[index] = value
    violations = found.violations(list(constants), list(constants.values()))
    if violations.max(initial=0) > INPUT_ROUNDING:
        which = int(violations.argmax())
        raise _refusal(
            model, _culprit(model, found, constants, which), which, violations.max(), False
        )


def _culprit(model: Model, found: Commutators, constants: dict[int, float], which: int) -> Term:
    """Return the largest offender in the family whose sum commutes least."""

    def defect(indices: Sequence[int]) -> float:
        return float(np.linalg.norm(sum(constants[i] * found.values[i, which] for i in indices)))

    families: dict[str, list[int]] = {}
    for index in constants:
        families.setdefault(model.terms[index].family, []).append(index)
    return model.terms[max(max(families.values(), key=defect), key=lambda i: defect([i]))]
