"""Finding the matrix that an operator's name stands for."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from xsff_qc._base import Complexes, InputError, evaluate, located, suggestion
from xsff_qc.models.hilbert._operators import site_operators, tidy
from xsff_qc.models.hilbert._space import Space
from xsff_qc.models.tables._rounding import Rounding, sizes_of

SiteKind = tuple[int, str]


def site_kind(space: Space, site: int) -> SiteKind:
    """Return a site's dimension and statistics, which decide what a name means on it."""
    return space.dimensions[site], space.site_statistics[site]


def _spelled_like(name: str, options: Collection[str]) -> list[str]:
    def loosely(text: str) -> str:
        return text.replace("†", "dag").replace("_", "").casefold()

    return [option for option in options if loosely(option) == loosely(name)]


def _advice(name: str, kind: SiteKind) -> str | None:
    if re.fullmatch("[IXYZ]{2,}", name):
        return 'Give each site its own name, as in [1, "X", "Z"].'
    if kind[1] != "spin" and name in site_operators(kind[0]):
        return 'It is a spin\'s: a list such as statistics = ["fermion", "spin"] mixes the kinds.'
    return None


class Operators:
    """The user's operators, which shadow the predefined ones of the same name."""

    def __init__(self, entries: Mapping[str, str | Complexes], rounding: Rounding) -> None:
        for name in entries:
            if "@" in name or name != name.strip():
                raise InputError(f"operators: Rename {name!r}, with no @ and no outer spaces.")
        self._entries = entries
        self._rounding = rounding
        self._found: dict[tuple[str, SiteKind], Complexes] = {}

    def defines(self, name: str) -> bool:
        """Whether the user has an operator of this name."""
        return bool(_spelled_like(name, self._entries))

    def named(self, name: str, kind: SiteKind, *, before: str | None = None) -> Complexes:
        """Return the operator ``name`` as read on a site of this kind.

        The definition of ``before`` sees only the entries above it, so none is circular.
        """
        own = list(self._entries)
        own = own if before is None else own[: own.index(before)]
        predefined = site_operators(*kind)
        # A user's own Gamma1, called gamma1 in a term, stays theirs.
        if name in own or (name in predefined and not name.startswith("gamma")):
            matches = [name]
        else:
            matches = _spelled_like(name, own) or _spelled_like(name, predefined)
        if len(matches) > 1:
            raise InputError(f"{name!r} could be {' or '.join(matches)}. Match the letter case.")
        if not matches:
            raise InputError(
                f"Unknown operator {name!r} for a {kind[1]} site of dimension {kind[0]}. "
                f"{_advice(name, kind) or suggestion(name, [*own, *predefined])} "
                "Define others under [operators]."
            )
        (name,) = matches
        if name not in own:
            return predefined[name]
        if (name, kind) not in self._found:
            place = f"operators.{name}"
            with located(place):
                matrix = self.written(self._entries[name], kind, place, before=name)
            self._found[name, kind] = matrix
        return self._found[name, kind]

    def written(
        self, operator: str | Complexes, kind: SiteKind, place: str, *, before: str | None = None
    ) -> Complexes:
        """Return an operator given as a matrix, a name or an expression in names."""
        if not isinstance(operator, str):
            return self._rounding.restore(operator, place)
        predefined = site_operators(*kind)
        if operator.isidentifier() or self.defines(operator) or operator in predefined:
            return self.named(operator, kind, before=before)
        names, literals = [], []

        def matrix(name: str) -> Complexes:
            names.append(name)
            return self.named(name, kind, before=before)

        def restored(number: float) -> float:
            literals.append(number)
            return self._rounding.scalar(number, place, "either")

        value = evaluate(operator, matrix, restored)
        if not isinstance(value, np.ndarray):
            raise InputError(f"{operator!r} is a number. For an operator, multiply it by I.")
        if not any(map(self.defines, names)):  # whose entries may have been restored already
            self._rounding.see(np.setdiff1d(sizes_of(evaluate(operator, matrix)), literals), place)
        return tidy(value)
