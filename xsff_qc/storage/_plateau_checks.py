"""What any true plateau matrix satisfies, within its errors."""

import math

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, InputError, Reals
from xsff_qc.analysis import Plateaus
from xsff_qc.symmetry import holds_states

_SIGMAS = 5.0


def _largest(matrix: Reals) -> tuple[int, int]:
    row, column = np.unravel_index(matrix.argmax(), matrix.shape)
    return int(row), int(column)


def check_symmetric(matrix: Reals) -> None:
    """Refuse a matrix that is not symmetric."""
    finite = np.nan_to_num(matrix, posinf=-1)
    a, b = _largest(np.abs(finite - finite.T))
    if abs(finite[a, b] - finite[b, a]) > ROUNDING * np.abs(finite).max():
        raise InputError(
            f"The matrix is not symmetric: entry [{a}][{b}] is {matrix[a, b]:.10g}, "
            f"but [{b}][{a}] is {matrix[b, a]:.10g}."
        )


def _leeway(
    values: Reals, stderr: Reals | None, bias: Reals | None, freedom: float | None
) -> Reals:
    """How far each entry may lie from a true value."""
    leeway = np.full(values.shape, ROUNDING * np.abs(values).max())
    if stderr is not None:
        sigmas = _SIGMAS
        if freedom is not None:
            # Student's t has longer tails; this is its quantile to a few per cent.
            freedom = min(max(freedom, 1.0), 1e6)
            sigmas = math.sqrt(freedom * math.expm1(_SIGMAS**2 / (freedom - 0.5)))
        leeway += sigmas * stderr
    if bias is not None:
        leeway += bias
    return np.minimum(leeway, 1e100)


def check_physical(plateaus: Plateaus) -> None:
    """Refuse values that K_ab = Σ_E n_a(E) n_b(E), or B Bᵀ, cannot take."""
    if plateaus.plateau is not None:
        _check_plateau(plateaus, plateaus.plateau)
    if plateaus.gram is not None and plateaus.gram_stderr is None and plateaus.gram_bias is None:
        _check_exact_gram(plateaus, plateaus.gram)
    if plateaus.blocks:
        _check_blocks(plateaus)


def _check_blocks(plateaus: Plateaus) -> None:
    blocks = plateaus.blocks
    states = np.array([block.column for block in blocks]).T @ [block.count for block in blocks]
    for a in np.flatnonzero(~np.isclose(states, plateaus.benchmark)):
        raise InputError(
            f"blocks: They give sector {plateaus.subgroup.sectors[a]!r} {states[a]:,} levels, but "
            f"its benchmark is {plateaus.benchmark[a]:g}. List every block, with its count."
        )
    if len({block.wigner_type is None for block in blocks}) > 1:
        raise InputError("blocks: Give every block a wigner_type, or none.")
    for index, block in enumerate(blocks):
        others = [k for k, other in enumerate(blocks) if other.partner == index != k]
        if (others == [block.partner]) != (block.wigner_type == "c") or (
            block.wigner_type != "c" and block.partner is not None
        ):
            raise InputError(
                f"blocks: entry {index}: Two blocks of type c name each other as partner, and no "
                "other block has one. Indices count from 0."
            )


def _check_exact_gram(plateaus: Plateaus, gram: Reals) -> None:
    fix = 'If the data are sampled, add "gram_stderr".'
    a, b = _largest(np.abs(gram - np.rint(gram).clip(0)))
    if abs(gram[a, b] - max(round(gram[a, b]), 0)) > COARSE_ROUNDING:
        raise InputError(
            f"gram: Entry [{a}][{b}] is {gram[a, b]:.8g}, but B Bᵀ holds whole numbers of 0 or "
            f"more. {fix}"
        )
    if (least := np.linalg.eigvalsh(gram)[0]) < -COARSE_ROUNDING * len(gram):
        raise InputError(
            f"gram: The matrix is not positive semidefinite: it has the eigenvalue {least:.3g}. "
            f"{fix}"
        )
    for a in np.flatnonzero(
        holds_states(plateaus.benchmark) & (np.diag(gram).round() < 1)
    ).tolist():
        raise InputError(
            f"gram: Sector {plateaus.subgroup.sectors[a]!r} holds states, so its diagonal entry "
            "is at least 1. Check the order of the sectors."
        )


def _check_plateau(plateaus: Plateaus, plateau: Reals) -> None:
    benchmark, names = plateaus.benchmark, plateaus.subgroup.sectors
    leeway = _leeway(plateau, plateaus.stderr, plateaus.bias, plateaus.degrees_of_freedom)
    exact = plateaus.stderr is None
    fix = 'If the data are sampled or rounded, add "stderr".' if exact else "Check the errors."

    empty = ~holds_states(benchmark)
    stray = np.where(empty[:, None], np.abs(plateau) - leeway, 0)
    a, b = _largest(stray)
    if stray[a, b] > 0:
        raise InputError(
            f"Sector {names[a]!r} is empty, as its benchmark is 0, but its plateau with "
            f"{names[b]!r} is {plateau[a, b]:.6g}. Check the order of the sectors."
        )

    values, vectors = np.linalg.eigh(plateau)
    allowed = (np.abs(vectors) * (leeway @ np.abs(vectors))).sum(axis=0)
    worst = (values + allowed).argmin()
    if values[worst] < -allowed[worst]:
        beyond = "" if exact else f", and its errors allow only {-allowed[worst]:.3g}"
        raise InputError(
            "The plateau matrix is not positive semidefinite: it has the eigenvalue "
            f"{values[worst]:.3g}{beyond}. {fix}"
        )
    if not exact:
        return  # An early window can pull sampled data this low; the analysis weighs that.
    a = int((np.diag(plateau + leeway) - benchmark).argmin())
    if plateau[a, a] + leeway[a, a] < benchmark[a]:
        raise InputError(
            f"The plateau of sector {names[a]!r} is {plateau[a, a]:.10g}, below its benchmark "
            f"{benchmark[a]:.10g}, which an exact one never is. The benchmark is tr P / d. {fix}"
        )
    a, b = _largest(-plateau - leeway)
    if plateau[a, b] < -leeway[a, b]:
        raise InputError(
            f"The plateau of {names[a]!r} with {names[b]!r} is negative ({plateau[a, b]:.6g}), "
            f"which an exact one never is. {fix}"
        )
