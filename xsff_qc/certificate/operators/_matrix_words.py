"""The words for sites and their matrices that the kinds of operator share."""

from collections.abc import Sequence

import numpy as np

from xsff_qc._base import ROUNDING, Complexes
from xsff_qc.certificate.operators._closed_forms import spelled
from xsff_qc.models import Space

ZERO = 10 * ROUNDING
_LONGEST_ENTRY, MOST_KINDS = 90, 4
"""Past so many characters in a matrix, or so many matrices, a line only says that they exist."""

UNNAMED = "a matrix"


def factor_between(matrix: Complexes, of: np.ndarray) -> complex | None:
    """Return the factor between two matrices, if there is one."""
    if matrix.shape != of.shape or abs(of).max() < ZERO:
        return None
    factor = np.vdot(of, matrix) / np.vdot(of, of)
    return complex(factor) if abs(matrix - factor * of).max() < ZERO else None


def _entries(matrix: Complexes) -> str:
    """Return a matrix's entries, in closed form where they have one."""
    if abs(matrix - np.diag(matrix.diagonal())).max() < ZERO:
        return f"diag({', '.join(map(spelled, matrix.diagonal()))})"
    return "[" + ", ".join(f"[{', '.join(map(spelled, row))}]" for row in matrix) + "]"


def short_entries(matrix: Complexes) -> str | None:
    """Return a matrix's entries, if they fit a line."""
    entries = _entries(matrix)
    return entries if len(entries) <= _LONGEST_ENTRY else None


def matrix_lines(matrices: Sequence[Complexes]) -> list[str]:
    """Return a line for each site's matrix, or one if all are the same."""
    first = matrices[0]
    if all(m.shape == first.shape and abs(m - first).max() < ROUNDING for m in matrices):
        return [_entries(first)]
    return [f"site {site}: {_entries(matrix)}" for site, matrix in enumerate(matrices)]


def alike_sites(
    space: Space, matrices: Sequence[Complexes]
) -> list[tuple[list[int], list[complex]]]:
    """Return the sets of sites whose matrices are multiples of one, with the factors."""
    found: list[tuple[list[int], list[complex]]] = []
    for site, matrix in enumerate(matrices):
        for sites, factors in found:
            alike = space.site_statistics[site] == space.site_statistics[sites[0]]
            if alike and (factor := factor_between(matrix, matrices[sites[0]])):
                sites.append(site)
                factors.append(factor)
                break
        else:
            found += [([site], [1])] * bool(abs(matrix).max() > ZERO)
    return found


def sites_in_words(sites: list[int], count: int) -> str:
    """Return the words for some of ``count`` sites."""
    if len(sites) == count:
        return "every site"
    if count > 3 and sites in (list(range(0, count, 2)), list(range(1, count, 2))):
        return f"the {'odd' if sites[0] else 'even'} sites"
    return f"site{'s' * (len(sites) > 1)} {', '.join(map(str, sites))}"


def signed_sum(terms: Sequence[tuple[float, str]], *, bracket: bool = False) -> str:
    """Return ``a - 2 b`` for some (factor, name)."""
    words = [
        ("- " if value < 0 else "+ ")
        + (f"{spelled(abs(value))} " * bool(abs(abs(value) - 1) > ZERO))
        + name
        for value, name in terms
        if abs(value) > ZERO
    ]
    text = " ".join(words).removeprefix("+ ")
    text = "-" + text[2:] if text.startswith("- ") else text
    return f"({text})" if bracket and len(words) > 1 else text
