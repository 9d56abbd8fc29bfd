"""The forgiving pydantic types from which the tables of a protocol are made."""

import reprlib
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    model_validator,
)

from xsff_qc._base._errors import InputError
from xsff_qc._base._text import (
    choose,
    fold,
    match_keys,
    parse_integer,
    parse_list,
    parse_number,
    parse_real,
    parse_text,
)

SPELLINGS = {"realisations": "realizations", "dimensions": "dimension"}
"""Other spellings of keys, accepted in any table that has the key."""

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_FLAGS |= {"1": True, "0": False}


class Schema(BaseModel):
    """A table whose keys may have any letter case. An unknown key is an error."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)
    spellings: ClassVar[Mapping[str, str]] = SPELLINGS

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, table: object) -> dict[str, Any]:
        return match_keys(table, cls.model_fields, cls.spellings)


AnyTable = TypeVar("AnyTable", bound=Schema)
Item = TypeVar("Item")


def validate(schema: type[AnyTable], table: object, place: str = "") -> AnyTable:
    """Check a table. An error names the first key at fault, starting from ``place``."""
    try:
        return schema.model_validate(table)
    except ValidationError as failure:
        error = failure.errors()[0]
        steps = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in error["loc"])
        if error["type"] == "missing":
            message = "This key is missing. Add it."
        else:
            message = str(error.get("ctx", {}).get("error", f"{error['msg']}."))
        path = (place + steps).lstrip(".")
        raise InputError(f"{path}: {message}" if path else message) from None


def parse_flag(value: object) -> bool:
    """Read true or false, in any usual spelling."""
    if value is None or fold(value) not in _FLAGS or str(value).startswith("-"):
        raise InputError(f"Expected true or false, not {reprlib.repr(value)}.")
    return _FLAGS[fold(value)]


def parse_bounded(value: object, low: int, high: int) -> int:
    """Read a whole number from ``low`` to ``high``."""
    number = parse_integer(value)
    if not low <= number <= high:
        side = f"at least {low}" if number < low else f"at most {high:,}, which is the limit"
        raise InputError(f"Must be {side}; it is {reprlib.repr(value)}.")
    return number


def between(low: int, high: int) -> PlainValidator:
    """Annotate a whole number from ``low`` to ``high``."""
    return PlainValidator(partial(parse_bounded, low=low, high=high))


def one_of(*options: str, **aliases: str) -> PlainValidator:
    """Annotate one of several words, in any letter case."""
    return PlainValidator(lambda value: choose(value, options, aliases=aliases))


def plain(value: Any) -> Any:
    """Turn validated tables back into lists and dictionaries, without the unset keys."""
    if isinstance(value, Schema):
        fields = type(value).model_fields
        given = (key for key in fields if key in value.model_fields_set)
        return plain({key: getattr(value, key) for key in given})
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


Flag = Annotated[bool, PlainValidator(parse_flag)]
Integer = Annotated[int, PlainValidator(parse_integer)]
Real = Annotated[float, PlainValidator(parse_real)]
Number = Annotated[complex, PlainValidator(parse_number)]
Text = Annotated[str, PlainValidator(parse_text)]
Listed = Annotated[list[Item], BeforeValidator(parse_list)]
