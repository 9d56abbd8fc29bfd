"""A term's coupling: a number, a distribution, one for each copy, or a function of distance."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xsff_qc._base import (
    DUST,
    ROUNDING,
    Complexes,
    InputError,
    decimals,
    evaluate,
    located,
    match_keys,
    parse_list,
    parse_number,
    parse_real,
)
from xsff_qc.models._term import ONE, Distribution, Product, fixed_value
from xsff_qc.models.lattices._cluster import Cluster
from xsff_qc.models.lattices._lattice import Placement
from xsff_qc.models.tables._rounding import Rounding

_MAX_MAGNITUDE = 1e30
_PARAMETERS = {"normal": "[mean, deviation]", "uniform": "[low, high]"}
_VARIABLE = re.compile(r"(?<![^\W\d])[rL](?!\w)")

CopyCoupling = Distribution | complex


def moderate(values: Any) -> Any:
    """Refuse numbers so large that their products would overflow."""
    if np.abs(values).max(initial=0) > _MAX_MAGNITUDE:
        raise InputError(f"The limit on a number's size is {_MAX_MAGNITUDE:.0e}. Rescale it.")
    return values


def _kind_and_parameters(value: Mapping[str, Any]) -> tuple[Any, list[Any]]:
    if len(value) != 1:
        raise _not_a_coupling(value)
    ((kind, given),) = match_keys(value, _PARAMETERS, {"gaussian": "normal"}).items()
    if not isinstance(given, list | tuple | np.ndarray) or len(parse_list(given)) != 2:
        raise InputError(f"{kind} takes two numbers, {_PARAMETERS[kind]}.")
    return kind, parse_list(given)


def _not_a_coupling(value: object) -> InputError:
    return InputError(f"Expected a number or {_forms()}, not {reprlib.repr(value)}.")


def _forms() -> str:
    return " or ".join(f"{{ {kind} = {shape} }}" for kind, shape in _PARAMETERS.items())


def parse_distribution(value: object) -> Distribution:
    """Read a number, ``{normal = [mean, deviation]}`` or ``{uniform = [low, high]}``."""
    if isinstance(value, Distribution):
        value = value.parameters[0] if value.kind == "constant" else {value.kind: value.parameters}
    if isinstance(value, list | tuple):
        raise _not_a_coupling(value)
    if not isinstance(value, Mapping):
        return Distribution("constant", (moderate(parse_real(value)),))
    kind, given = _kind_and_parameters(value)
    first, second = moderate([parse_real(number) for number in given])
    if kind == "normal" and second < 0:
        raise InputError(f"The deviation of a normal distribution cannot be negative ({second}).")
    if kind == "uniform" and second < first:
        raise InputError(f"uniform takes [low, high], but {first} is above {second}. Swap them.")
    return Distribution(kind, (first, second))


def _parse_one(value: object) -> CopyCoupling:
    if isinstance(value, Distribution | Mapping | list | tuple):
        return parse_distribution(value)
    number = moderate(parse_number(value))
    is_real = abs(number.imag) <= DUST / 10 * abs(number.real)
    return Distribution("constant", (number.real,)) if is_real else number


def _has_variable(value: object) -> bool:
    return isinstance(value, str) and bool(_VARIABLE.search(value))


def parse_coupling(value: Any) -> Any:
    """Read a term's coupling. A formula or a function stays as it is, until it has copies."""
    if _has_variable(value) or callable(value):
        return value
    if isinstance(value, Mapping):
        kind, given = _kind_and_parameters(value)
        if any(map(_has_variable, given)):
            return {kind: [x if _has_variable(x) else parse_real(x) for x in given]}
    if isinstance(value, list | tuple | range) or np.ndim(value):
        return [_parse_one(item) for item in parse_list(value)]
    try:
        return _parse_one(value)
    except InputError as error:
        hint = " A formula may use the distance r and the number of sites L."
        raise InputError(f"{error}{hint if isinstance(value, str) else ''}") from None


def _distance(cluster: Cluster, at: Placement) -> float:
    if len(sites := set(at)) != 2:
        raise InputError(f"The distance r needs a copy on two sites, not on {list(at)}.")
    if not np.isfinite(distance := cluster.distance(*sites)):
        raise InputError(f"No path of bonds joins the sites {list(at)}, so they have no distance.")
    # Equal distances must give couplings that are equal to the last digit.
    return float(np.sqrt(round(distance**2, decimals(ROUNDING))))


def _evaluated(value: Any, cluster: Cluster, at: Placement) -> Any:
    def variable(name: str) -> complex:
        if name not in ("r", "L"):
            raise InputError(f"{name!r} is unknown. The distance is r, and L the number of sites")
        return complex(cluster.sites if name == "L" else _distance(cluster, at))

    if isinstance(value, Mapping):
        return {kind: [_evaluated(x, cluster, at) for x in given] for kind, given in value.items()}
    if callable(value):
        return value(_distance(cluster, at))
    return evaluate(value, variable) if isinstance(value, str) else value


def copy_couplings(
    coupling: Any, placements: Sequence[Placement], cluster: Cluster
) -> list[CopyCoupling]:
    """Return the coupling of each copy."""
    if isinstance(coupling, Distribution | complex):
        return [coupling] * len(placements)
    if not isinstance(coupling, list):
        return [_parse_one(_evaluated(coupling, cluster, at)) for at in placements]
    if len(coupling) != len(placements):
        raise InputError(
            f"It lists {len(coupling)} values, but the term has {len(placements)} copies, on "
            f"{reprlib.repr(list(map(list, placements)))}. Give one for each or, for disorder, "
            f"{_forms()}."
        )
    return coupling


def restore_coupling(coupling: Distribution, rounding: Rounding, place: str) -> Distribution:
    """Make a rounded constant exact. The parameters of disorder cannot matter that finely."""
    if coupling.kind != "constant":
        return coupling
    return Distribution("constant", (rounding.scalar(coupling.parameters[0], place),))


def _constant(coupling: CopyCoupling) -> complex | None:
    return fixed_value(coupling) if isinstance(coupling, Distribution) else coupling


def constants(couplings: Sequence[CopyCoupling]) -> Complexes:
    """Return each coupling's value, or 0 where it is disordered."""
    return np.array([_constant(item) or 0 for item in couplings], dtype=np.complex128)


def restore_couplings(coupling: Any, rounding: Rounding, place: str) -> Any:
    """Make rounded constants exact, those of a list all together."""
    if isinstance(coupling, Distribution):
        return restore_coupling(coupling, rounding, place)
    if isinstance(coupling, complex):
        return restore_couplings([coupling], rounding, place)[0]
    if not isinstance(coupling, list):
        return coupling
    values = [_constant(item) for item in coupling]
    exact = rounding.restore(constants(coupling), place, free=True)
    rows = zip(coupling, values, exact.tolist(), strict=True)
    return [item if value in (None, new) else _parse_one(new) for item, value, new in rows]


def _scaled(products: Sequence[Product], factor: complex) -> list[Product]:
    return [replace(product, coefficient=factor * product.coefficient) for product in products]


def with_real_couplings(
    copies: Sequence[Sequence[Product]], couplings: Sequence[CopyCoupling], *, shared: bool
) -> list[tuple[list[Product], Distribution]]:
    """Move into the products a coupling's phase and, if they share one, what tells copies apart."""
    alike = len(set(couplings)) == 1
    real = []
    for products, coupling in zip(copies, couplings, strict=True):
        if shared and not alike:
            with located("shared"):
                if (value := _constant(coupling)) is None:
                    raise InputError("One coupling cannot have a distribution for each copy.")
            real.append((_scaled(products, value), ONE))
        elif isinstance(coupling, Distribution):
            real.append((list(products), coupling))
        else:
            size = Distribution("constant", (abs(coupling),))
            real.append((_scaled(products, coupling / abs(coupling)), size))
    return real


def weighted(
    parts: Sequence[tuple[list[Product], Distribution]], weights: Sequence[complex], *, shared: bool
) -> list[tuple[list[Product], Distribution]]:
    """Multiply each copy's coupling by its weight, or its products where the coupling cannot be."""
    scaled = []
    for (products, coupling), weight in zip(parts, weights, strict=True):
        if shared or weight.imag:
            scaled.append((_scaled(products, weight), coupling))
            continue
        values = [weight.real * value for value in coupling.parameters]
        values = [values[0], abs(values[1])] if coupling.kind == "normal" else sorted(values)
        scaled.append((products, Distribution(coupling.kind, tuple(values))))
    return scaled
