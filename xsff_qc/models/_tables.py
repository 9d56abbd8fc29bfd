"""The schema of the tables that describe a model, from a file or from Python."""

import inspect
import reprlib
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, create_model

from xsff_qc._base import (
    MAX_MATRIX,
    Complexes,
    Flag,
    InputError,
    Integer,
    Listed,
    Number,
    Real,
    Schema,
    Text,
    between,
    choose,
    located,
    match_keys,
    one_of,
    parse_bounded,
    parse_integer,
    parse_list,
    parse_number,
    parse_real,
    parse_text,
)
from xsff_qc.models._builtin import BUILTINS
from xsff_qc.models._model import Distribution
from xsff_qc.models._space import MAX_LEVELS, MAX_SITES

_MAX_MAGNITUDE = 1e30
_PARAMETERS = {"normal": "[mean, deviation]", "uniform": "[low, high]"}


def _moderate(values: Any) -> Any:
    """Refuse numbers so large that their products would overflow."""
    if np.abs(values).max(initial=0) > _MAX_MAGNITUDE:
        raise InputError(f"The limit on a number's size is {_MAX_MAGNITUDE:.0e}. Rescale it.")
    return values


def parse_distribution(value: object) -> Distribution:
    """Read a number, ``{normal = [mean, deviation]}`` or ``{uniform = [low, high]}``."""
    if isinstance(value, Distribution):
        value = value.parameters[0] if value.kind == "constant" else {value.kind: value.parameters}
    forms = " or ".join(f"{{ {kind} = {shape} }}" for kind, shape in _PARAMETERS.items())
    if isinstance(value, list | tuple) or (isinstance(value, Mapping) and len(value) != 1):
        raise InputError(f"Expected a number or {forms}, not {reprlib.repr(value)}.")
    if not isinstance(value, Mapping):
        return Distribution("constant", (_moderate(parse_real(value)),))
    kind: Any
    ((kind, given),) = match_keys(value, _PARAMETERS, {"gaussian": "normal"}).items()
    if not isinstance(given, list | tuple | np.ndarray) or len(parse_list(given)) != 2:
        raise InputError(f"{kind} takes two numbers, {_PARAMETERS[kind]}.")
    first, second = _moderate([parse_real(number) for number in given])
    if kind == "normal" and second < 0:
        raise InputError(f"The deviation of a normal distribution cannot be negative ({second}).")
    if kind == "uniform" and second < first:
        raise InputError(f"uniform takes [low, high], but {first} is above {second}. Swap them.")
    return Distribution(kind, (first, second))


def _parse_matrix(value: Any) -> Complexes:
    rows = value.shape[0] if getattr(value, "shape", ()) else len(parse_list(value))
    if not 2 <= rows <= MAX_MATRIX:
        raise InputError(f"A matrix must have from 2 to {MAX_MATRIX} rows, not {rows}.")
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, np.ndarray):
        value = np.asarray(value)
        if value.dtype.char in "efF":
            # Their shortest decimals show single-precision entries for what they are: rounded.
            value = value.astype(str).astype(np.complex128)
        if value.shape == (rows, rows) and value.dtype.kind in "iufc" and np.isfinite(value).all():
            return _moderate(value.astype(np.complex128))
    matrix = np.empty((rows, rows), dtype=np.complex128)
    for index, row in enumerate(parse_list(value)):
        with located(f"row {index}"):
            entries = parse_list(row)
            if len(entries) != rows:
                raise InputError(
                    f"The matrix is ragged or not square: it has {rows} rows, but this row has "
                    f"{len(entries)} entries."
                )
            matrix[index] = [parse_number(entry) for entry in entries]
    return _moderate(matrix)


def _parse_operator(value: object) -> str | Complexes:
    if isinstance(value, str):
        return parse_text(value).strip()
    if not isinstance(value, list | tuple) and not getattr(value, "shape", ()):
        raise InputError(f"Expected an operator's name or a matrix, not {reprlib.repr(value)}.")
    return _parse_matrix(value)


def _parse_product(value: object) -> list[Any]:
    form = 'A product is [coefficient, operator, …], such as [-1, "Z", "Z"]'
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"{form}, and products is a list of them, in double brackets.")
    try:
        coefficient = _moderate(parse_number(value[0]))
    except InputError as error:
        raise InputError(f"{error} {form}.") from None
    return [coefficient, *map(_parse_operator, value[1:])]


def _parse_dimension(value: object) -> int | list[int]:
    if isinstance(value, list | tuple | np.ndarray):
        return [parse_bounded(q, 2, MAX_LEVELS) for q in parse_list(value)]
    return parse_bounded(value, 2, MAX_LEVELS)


def _parse_permutation(value: object) -> str | list[int]:
    if isinstance(value, str):
        return choose(value, ("translation", "reflection"), "permutation")
    return [parse_integer(site) for site in parse_list(value)]


def _as_table(value: object) -> object:
    """A generator or a charge may be just its operator."""
    return value if isinstance(value, Mapping) else {"operator": value}


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Mapping) else parse_list(value)


def _text_keys(table: object) -> object:
    if not isinstance(table, Mapping):
        raise InputError(f"Expected a table of names and values, not {reprlib.repr(table)}.")
    return {parse_text(key): value for key, value in table.items()}


CouplingField = Annotated[Distribution, PlainValidator(parse_distribution)]
Operator = Annotated[Any, PlainValidator(_parse_operator)]
Site = Annotated[int, between(0, MAX_SITES - 1)]


class TermTable(Schema):
    """One ``[[model.terms]]`` entry."""

    spellings: ClassVar = {"sites": "on", "hc": "hermitian_conjugate"}

    name: Text | None = None
    products: Listed[Annotated[Any, PlainValidator(_parse_product)]]
    coupling: CouplingField = Distribution("constant", (1.0,))
    on: Listed[Listed[Site]] | None = None
    offsets: Listed[Site] | None = None
    shared: Flag = False
    hermitian_conjugate: Flag = False


class ModelTable(Schema):
    """The keys of ``[model]`` that built-in models and users' own have in common."""

    sites: Annotated[int, between(1, MAX_SITES)]
    verbatim: Flag = False
    notes: Listed[Text] = Field(default_factory=list)
    rounding: Real = 0.0
    terms: Annotated[list[TermTable], BeforeValidator(_as_list)] = Field(default_factory=list)


class OwnModelTable(ModelTable):
    """``[model]`` for a user's own model."""

    name: None = None
    dimension: Annotated[Any, PlainValidator(_parse_dimension)] | None = None
    statistics: Annotated[
        str, one_of("spin", "fermion", "boson", spins="spin", fermions="fermion", bosons="boson")
    ] = "spin"
    particles: Annotated[int, between(0, MAX_LEVELS - 1)] | None = None
    periodic: Flag = False


class ChargeTable(Schema):
    """One operator for every site, or a list that repeats along the sites."""

    name: Text | None = None
    operator: Operator | None = None
    operators: Listed[Operator] | None = None


class GeneratorTable(ChargeTable):
    """On-site unitaries, then a permutation of the sites."""

    permutation: Annotated[Any, PlainValidator(_parse_permutation)] | None = None
    step: Integer | None = None


_Characters = Annotated[dict[str, Number], BeforeValidator(_text_keys)]
_Generators = list[Annotated[GeneratorTable, BeforeValidator(_as_table)]]
_Charges = list[Annotated[ChargeTable, BeforeValidator(_as_table)]]


class SymmetryTable(Schema):
    """``[symmetry]``: the known group N."""

    generators: Annotated[_Generators, BeforeValidator(_as_list)] | None = None
    charges: Annotated[_Charges, BeforeValidator(_as_list)] | None = None
    sectors: Annotated[dict[str, _Characters], BeforeValidator(_text_keys)] | None = None
    time_reversal: Listed[Listed[Text]] | None = None


class SideTables(Schema):
    """The tables beside ``[model]``."""

    operators: Annotated[dict[str, Operator], BeforeValidator(_text_keys)] = Field(
        default_factory=dict
    )
    symmetry: SymmetryTable | None = None


class BuiltinSchema(NamedTuple):
    """``[model]`` for one built-in model, and which of its keys are that model's parameters."""

    table: type[ModelTable]
    parameters: tuple[str, ...]


@cache
def builtin_schema(name: str) -> BuiltinSchema:
    """Derive the schema from the signature of the function that builds the model."""
    kinds: dict[object, Any] = {
        float: Real,
        bool: Flag,
        int | None: Annotated[int, between(1, MAX_LEVELS - 1)] | None,
        Distribution | float: CouplingField,
    }
    fields: dict[str, Any] = {
        key: (kinds[parameter.annotation], parameter.default)
        for key, parameter in inspect.signature(BUILTINS[name]).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    table = create_model("BuiltinTable", __base__=ModelTable, name=(str, name), **fields)
    return BuiltinSchema(table, tuple(fields))
