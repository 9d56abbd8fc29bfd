"""Finding the matrix that an operator's name stands for."""

from collections.abc import Collection, Mapping

import numpy as np

from xsff_qc._base import Complexes, InputError, evaluate, located, suggestion
from xsff_qc.models._operators import site_operators, tidy
from xsff_qc.models._rounding import Rounding


def _spelled_like(name: str, options: Collection[str]) -> list[str]:
    def loosely(text: str) -> str:
        return text.replace("†", "dag").replace("_", "").casefold()

    return [option for option in options if loosely(option) == loosely(name)]


class Operators:
    """The user's operators, which shadow the predefined ones of the same name."""

    def __init__(
        self, entries: Mapping[str, str | Complexes], statistics: str, rounding: Rounding
    ) -> None:
        for name in entries:
            if "@" in name or name != name.strip():
                raise InputError(f"operators: Rename {name!r}, with no @ and no outer spaces.")
        self._entries = entries
        self._statistics = statistics
        self._rounding = rounding
        self._found: dict[tuple[str, int], Complexes] = {}

    def defines(self, name: str) -> bool:
        """Whether the user has an operator of this name."""
        return bool(_spelled_like(name, self._entries))

    def named(self, name: str, dimension: int, *, before: str | None = None) -> Complexes:
        """Return the operator ``name`` as read on a site with this many levels.

        The definition of ``before`` sees only the entries above it, so none is circular.
        """
        own = list(self._entries)
        own = own if before is None else own[: own.index(before)]
        predefined = site_operators(dimension, self._statistics)
        if name in own or name in predefined:
            matches = [name]
        else:
            matches = _spelled_like(name, own) or _spelled_like(name, predefined)
        if len(matches) > 1:
            raise InputError(f"{name!r} could be {' or '.join(matches)}. Match the letter case.")
        if not matches:
            raise InputError(
                f"Unknown operator {name!r} for a {self._statistics} site of dimension "
                f"{dimension}. {suggestion(name, [*own, *predefined])} "
                "Define others under [operators]."
            )
        (name,) = matches
        if name not in own:
            return predefined[name]
        if (name, dimension) not in self._found:
            place = f"operators.{name}"
            with located(place):
                matrix = self.written(self._entries[name], dimension, place, before=name)
            self._found[name, dimension] = matrix
        return self._found[name, dimension]

    def written(
        self, operator: str | Complexes, dimension: int, place: str, *, before: str | None = None
    ) -> Complexes:
        """Return an operator given as a matrix, a name or an expression in names."""
        if not isinstance(operator, str):
            return self._rounding.restore(operator, place)
        predefined = site_operators(dimension, self._statistics)
        if operator.isidentifier() or self.defines(operator) or operator in predefined:
            return self.named(operator, dimension, before=before)
        value = evaluate(
            operator,
            lambda name: self.named(name, dimension, before=before),
            lambda number: self._rounding.scalar(number, place, "either"),
        )
        if not isinstance(value, np.ndarray):
            raise InputError(f"{operator!r} is a number. For an operator, multiply it by I.")
        return tidy(value)
