"""The names of solutions."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from xsff_qc._base import either
from xsff_qc.bootstrap import FiniteSolution, Solution

if TYPE_CHECKING:
    from xsff_qc.certificate import Certificate

_MANNER = {"projective": " acting projectively", "corepresentation": " as a magnetic group"}
_NONPRODUCT = {
    "clifford": ("a Clifford circuit", "Clifford circuits"),
    "duality": ("a duality", "dualities"),
    "charge": ("a few-body charge", "few-body charges"),
}
_MOST_NAMES = 16


def solution_names(solutions: Iterable[Solution], *, manner: bool = True) -> list[str]:
    """Return each group that some solutions stand for, with its id where several share a name.

    Args:
        manner: Whether to say how a group acts, unless that is linearly.
    """
    named: dict[tuple[str, str, tuple[int, int] | None], None] = {}
    for solution in solutions:
        how = _MANNER.get(solution.kind, "") * manner
        groups = solution.quotients if solution.kind == "projective" else solution.groups
        if not isinstance(solution, FiniteSolution):
            named[solution.name, "", None] = None
            continue
        named |= {(group.name, how, group.small_group_id): None for group in groups or ()}
        if not groups or solution.may_be_others:
            article = "another" if groups else "a"
            named[f"{article} group of order {solution.order:,}", how, None] = None
    repeats = Counter(key[:2] for key in named)
    return [
        f"{name} {list(number)}{how}" if number and repeats[name, how] > 1 else name + how
        for name, how, number in named
    ]


def listed(solutions: Iterable[Solution], *, manner: bool = True) -> str:
    """Return ``D4 or Q8``. A few names from a long list would pass for the likely ones."""
    names = solution_names(solutions, manner=manner)
    if len(names) > _MOST_NAMES:
        return f"any of the {len(names)} groups in the solutions"
    return either(names, _MOST_NAMES)


def symmetry_in_words(certificate: "Certificate") -> str:
    """Return all that the operators prove: ``U(1) and 4 few-body charges``."""
    fusion, whole = certificate.fusion, certificate.splitting.whole
    parts = [certificate.products.name] * bool(certificate.charges or certificate.group.order > 1)
    if fusion:
        simple = fusion.title
        if not fusion.is_group:
            simple = "non-invertible, with " + "the fusion rules " * bool(fusion.name) + simple
            simple = simple if whole else f"operators that are {simple}"
        if whole:
            return simple
        parts.append(simple + " from operators that are no products" * fusion.is_group)
    kinds = Counter(operator.kind for operator in certificate.nonproduct)
    for kind, (one, several) in _NONPRODUCT.items():
        parts += [one if kinds[kind] == 1 else f"{kinds[kind]} {several}"] * bool(kinds[kind])
    *first, last = parts or [certificate.name]
    start = ", ".join(first)
    return f"{start}{',' * (',' in start)} and {last}" if first else last
