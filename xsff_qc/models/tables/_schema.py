"""The schema of the tables that describe a model, from a file or from Python."""

import inspect
import reprlib
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator, create_model, model_validator

from xsff_qc._base import (
    Flag,
    InputError,
    Integer,
    Listed,
    Number,
    Real,
    Schema,
    Text,
    between,
    located,
    parse_list,
    parse_real,
    parse_text,
    validate,
)
from xsff_qc.models._builtin import BUILTINS
from xsff_qc.models._term import ONE, Distribution
from xsff_qc.models.hilbert._space import MAX_LEVELS, MAX_SITES
from xsff_qc.models.lattices._graphs import with_weights
from xsff_qc.models.tables._couplings import moderate, parse_coupling, parse_distribution
from xsff_qc.models.tables._values import (
    parse_dimension,
    parse_lattice,
    parse_on,
    parse_operator,
    parse_periodic,
    parse_permutation,
    parse_product,
    parse_size,
    parse_statistics,
)


def _parse_fixed(value: object) -> object:
    if isinstance(value, list | tuple):
        return [validate(FixedTable, entry, f"entry {k}") for k, entry in enumerate(value)]
    if not isinstance(value, Mapping):
        raise InputError(f"Expected a table such as {{ Sz = 0 }}, not {reprlib.repr(value)}.")
    fixed = {}
    for key, total in value.items():
        with located(key):
            fixed[parse_text(key).strip()] = moderate(parse_real(total))
    return fixed


def _as_term(value: object) -> object:
    """A constraint may be just its operators' names."""
    return {"products": [[1, *value.split()]]} if isinstance(value, str) else value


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
Operator = Annotated[Any, PlainValidator(parse_operator)]
SiteCount = Annotated[int, between(1, MAX_SITES)]
Site = Annotated[int, between(0, MAX_SITES - 1)]


class TermTable(Schema):
    """One ``[[model.terms]]`` entry."""

    spellings: ClassVar = {"sites": "on", "hc": "hermitian_conjugate"}

    name: Text | None = None
    products: Listed[Annotated[Any, PlainValidator(parse_product)]]
    coupling: Annotated[Any, PlainValidator(parse_coupling)] = ONE
    on: Annotated[Any, PlainValidator(parse_on)] | None = None
    offsets: Listed[Site] | None = None
    shared: Flag = False
    hermitian_conjugate: Flag = False
    weights: Listed[Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _graph_weights(cls, table: object) -> object:
        return with_weights(table, "on")


class ModelTable(Schema):
    """The keys of ``[model]`` that built-in models and users' own have in common."""

    sites: SiteCount | None = None
    verbatim: Flag = False
    as_written: Listed[Real] = Field(default_factory=list)
    snap: Flag = False
    notes: Listed[Text] = Field(default_factory=list)
    rounding: Real = 0.0
    terms: Annotated[list[TermTable], BeforeValidator(_as_list)] = Field(default_factory=list)
    fixed: Annotated[Any, PlainValidator(_parse_fixed)] | None = None
    constraints: Annotated[
        list[Annotated[TermTable, BeforeValidator(_as_term)]], BeforeValidator(_as_list)
    ] = Field(default_factory=list)


class OwnModelTable(ModelTable):
    """``[model]`` for a user's own model."""

    name: None = None
    circuit: Any = None
    dimension: Annotated[Any, PlainValidator(parse_dimension)] | None = None
    statistics: Annotated[Any, PlainValidator(parse_statistics)] = "spin"
    particles: Annotated[int, between(0, MAX_LEVELS * MAX_SITES)] | None = None
    periodic: Annotated[Any, PlainValidator(parse_periodic)] = False
    lattice: Annotated[Any, PlainValidator(parse_lattice)] = "chain"
    size: Annotated[Any, PlainValidator(parse_size)] | None = None
    weights: Listed[Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _graph_weights(cls, table: object) -> object:
        return with_weights(table, "lattice")


class ChargeTable(Schema):
    """One operator for every site, or a list that repeats along the sites."""

    name: Text | None = None
    operator: Operator | None = None
    operators: Listed[Operator] | None = None


class FixedTable(ChargeTable):
    """A charge, and the value that it is fixed at."""

    value: Real


class GeneratorTable(ChargeTable):
    """On-site unitaries, then a permutation of the sites."""

    permutation: Annotated[Any, PlainValidator(parse_permutation)] | None = None
    step: Integer | None = None
    strings: Flag | None = None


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
    table = create_model(
        "BuiltinTable", __base__=ModelTable, name=(str, name), sites=(SiteCount, ...), **fields
    )
    return BuiltinSchema(table, tuple(fields))
