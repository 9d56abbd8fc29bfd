"""A period as terms, for whatever asks what commutes with all of them."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from xsff_qc._base import INPUT_ROUNDING, InputError
from xsff_qc.models._model import Model
from xsff_qc.models._term import Distribution, Factor, Product, Term
from xsff_qc.models.periods._apply import (
    apply_period,
    generic_state,
    generic_values,
    period_unitaries,
)
from xsff_qc.models.periods._period import Period

MAX_DENSE_SITES = 10
"""The widest period that is written as terms."""

# Each generic draw makes the commutant smaller until it is that of all; two or three mostly do.
_DRAWS = 6


@lru_cache(maxsize=2)
def period_terms(model: Model) -> Model:
    """Return a model of dense terms whose commutant is that of the period at all its parameters.

    A model of terms stays as it is.
    """
    if (period := model.period) is None:
        return model
    if period.sites > MAX_DENSE_SITES:
        raise InputError(
            f"A period on {period.sites} qubits is too large to write as dense terms; the limit "
            f"is {MAX_DENSE_SITES}. Use fewer qubits."
        )
    # Spread widely, lest every draw be near one matrix. A formula may not allow that.
    linear = not any(angle.formulas for gate in period.gates for angle in gate.angles)
    values = generic_values(period, _DRAWS if period.parameters else 1) * (8 if linear else 1)
    sites, any_size = tuple(range(period.sites)), Distribution("normal", (0.0, 1.0))
    terms = tuple(
        Term("period", (Product(1, (Factor(sites, part + part.conj().T),)),), any_size)
        for unitary in period_unitaries(period, values)
        for part in (unitary, 1j * unitary)
    )
    return replace(model, terms=terms, period=None)


def draws_commute(period: Period) -> bool:
    """Tell whether any two draws of the period commute, so that random layers are one gate."""
    values, state = generic_values(period, 2), generic_state(period)
    once = apply_period(period, values, np.array([state, state]))
    first, second = apply_period(period, values[::-1], once)
    return bool(np.abs(first - second).max() < INPUT_ROUNDING)
