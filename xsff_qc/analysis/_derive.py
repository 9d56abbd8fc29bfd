"""From plateaus to constraints. An answer is given only where the data exclude the other."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import COARSE_ROUNDING, Ints, Reals
from xsff_qc.analysis._constraints import UNDECIDED, Constraints, Question, QuestionKind, Reply
from xsff_qc.analysis._gram_entries import decide_gram
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.symmetry import holds_states

RESOLVED_INDEX = 8
"""Sampled data count an effect as absent if no group of this index [G:N] makes one so small."""

# With m_α = D d_α/|G|, an overlap or a distance is at least 2R/[G:N], and K_aa − R twice that.
_SMALLEST_EFFECT = 2 / RESOLVED_INDEX
# Plateaus count levels, so an overlap is at least 1, and K_aa − R or a distance at least 2.
_LEAST_COUNT = 0.75
# Below this share of the plateau height, an effect is an accident or a remnant of early times.
_NEGLIGIBLE = 0.03
_FALSE_PRESENCE = 1e-4  # for all the questions together
_FALSE_ABSENCE = 1e-3  # for each


@dataclass(frozen=True)
class Confidence:
    """The standard errors by which an effect must exceed zero, or fall short of its threshold."""

    presence: float
    absence: float


def confidence(sectors: int, degrees_of_freedom: float | None = None) -> Confidence:
    """Return Student's quantiles for the ``sectors``² questions about the occupied sectors."""
    from scipy.special import stdtrit  # slow to import, and exact data never need it

    freedom = degrees_of_freedom or np.inf
    return Confidence(
        presence=-float(stdtrit(freedom, _FALSE_PRESENCE / sectors**2)),
        absence=-float(stdtrit(freedom, _FALSE_ABSENCE)),
    )


def distances(plateau: Reals) -> Reals:
    """Return K_aa + K_bb − 2K_ab over the last two axes."""
    diagonal = np.diagonal(plateau, axis1=-2, axis2=-1)
    return np.asarray(diagonal[..., :, None] + diagonal[..., None, :] - 2 * plateau)


def distance_bounds(bounds: Reals) -> Reals:
    """Return how far each distance can move, if each K_ab moves by at most its bound."""
    return distances(bounds) + 4 * bounds


def twins(benchmark: Reals, dimensions: Ints) -> NDArray[np.bool_]:
    """Return which pairs of sectors could be equivalent.

    Equal rows give equal R = Bm and, by Frobenius reciprocity, equal dimensions.
    """
    same_size = np.isclose(benchmark[:, None], benchmark, rtol=COARSE_ROUNDING)
    return np.asarray(same_size & (dimensions[:, None] == dimensions))


def thresholds(benchmark: Reals) -> tuple[Reals, Reals]:
    """Return the sizes below which sampled effects count as absent, by (a, b).

    The first is for K_ab, with K_aa − R on its diagonal, and the second for the distances.
    """
    counted = _LEAST_COUNT * np.allclose(benchmark, np.rint(benchmark))
    overlap = np.maximum(
        _SMALLEST_EFFECT * np.sqrt(np.outer(benchmark, benchmark).clip(0)), counted
    )
    distance = np.maximum(_SMALLEST_EFFECT * np.minimum.outer(benchmark, benchmark), 2 * counted)
    return overlap * (1 + np.eye(len(benchmark))), distance


def derive_constraints(plateaus: Plateaus) -> Constraints:
    """Answer the questions about the occupied sectors, and decide any Gram matrix's integers."""
    if plateaus.gram is None:
        return _from_plateaus(plateaus)
    gram, evidence = decide_gram(plateaus)
    known = _from_gram(plateaus, gram) if plateaus.plateau is None else _from_plateaus(plateaus)
    return replace(known, gram=gram, evidence=known.evidence + evidence)


def _from_gram(plateaus: Plateaus, gram: Ints) -> Constraints:
    """Return what B Bᵀ says of B: nothing on heights, and of multiplicities only their absence."""
    occupied, decided = holds_states(plateaus.benchmark), gram != UNDECIDED
    known = decided & np.outer(occupied, occupied)
    comparable = known & np.outer(np.diag(known), np.diag(known))
    return Constraints(
        subgroup=plateaus.subgroup,
        overlap=np.where(gram > 0, Reply.YES, Reply.NO) * known,
        equivalent=np.where(distances(gram.astype(float)) == 0, Reply.YES, Reply.NO) * comparable,
        # An entry of 2 in B adds 4 to the diagonal.
        multiplicity=Reply.NO * (np.diag(known) & (np.diag(gram) < 4)).astype(np.int64),
        benchmark=plateaus.benchmark.astype(float),
        plateau=np.zeros(gram.shape),
        tolerance=np.full(gram.shape, np.inf),
        sampled=plateaus.gram_stderr is not None,
        time_reversal=plateaus.time_reversal,
    )


def _from_plateaus(plateaus: Plateaus) -> Constraints:
    benchmark, plateau = _without_accidents(plateaus)
    occupied = np.flatnonzero(holds_states(benchmark)).tolist()
    scale = np.sqrt(np.outer(benchmark, benchmark).clip(0))
    questions = _Questions(plateaus, benchmark, plateau, len(occupied))

    overlap = np.zeros(plateau.shape, dtype=np.int64)
    equivalent = np.zeros_like(overlap)
    multiplicity = np.zeros(len(benchmark), dtype=np.int64)
    for a in occupied:
        overlap[a, a] = equivalent[a, a] = Reply.YES
        multiplicity[a] = questions.multiplicity(a)
    for a, b in combinations(occupied, 2):
        overlap[a, b] = overlap[b, a] = questions.overlap(a, b)
        equivalent[a, b] = equivalent[b, a] = questions.equivalent(a, b)
    _apply_logic(overlap, equivalent, multiplicity)

    answers = {"overlap": overlap, "equivalent": equivalent, "multiplicity": multiplicity}
    evidence = tuple(
        Question(kind, sectors, Reply(answers[kind][sectors]), *numbers)
        for (kind, sectors), numbers in questions.asked.items()
    )
    tolerance = COARSE_ROUNDING * (scale + 1)
    if plateaus.stderr is not None:
        tolerance += questions.quantiles.presence * plateaus.stderr + questions.bias
    if plateaus.stderr is not None or any(e.answer == Reply.UNDETERMINED for e in evidence):
        tolerance += _NEGLIGIBLE * scale
    return Constraints(
        subgroup=plateaus.subgroup,
        overlap=overlap,
        equivalent=equivalent,
        multiplicity=multiplicity,
        benchmark=benchmark,
        plateau=plateau,
        tolerance=tolerance,
        sampled=plateaus.stderr is not None,
        columns=plateaus.columns,
        time_reversal=plateaus.time_reversal,
        evidence=evidence,
    )


def _without_accidents(plateaus: Plateaus) -> tuple[Reals, Reals]:
    benchmark, plateau = plateaus.benchmark.astype(float), np.array(plateaus.plateau, dtype=float)
    for column in plateaus.columns:
        if column.accidental:
            vector = np.array(column.multiplicities)
            benchmark -= column.levels * vector
            plateau -= column.levels * np.outer(vector, vector)
    return benchmark, plateau


class _Questions:
    """Answers each question from its own numbers, and records those numbers."""

    def __init__(self, plateaus: Plateaus, benchmark: Reals, plateau: Reals, sectors: int) -> None:
        self.plateaus, self.benchmark, self.plateau = plateaus, benchmark, plateau
        self.asked: dict[
            tuple[QuestionKind, tuple[int, ...]], tuple[float, float | None, float, float]
        ] = {}
        self.distances = distances(plateau)
        self.thresholds, self.distance_thresholds = thresholds(benchmark)
        self.twins = twins(benchmark, plateaus.subgroup.dimensions)
        self.bias = np.zeros_like(plateau) if plateaus.bias is None else plateaus.bias
        self.distance_bias = plateaus.distance_bias
        if self.distance_bias is None:
            self.distance_bias = distance_bounds(self.bias)
        self.distance_stderr = plateaus.distance_stderr
        if plateaus.stderr is not None:
            self.quantiles = confidence(max(sectors, 1), plateaus.degrees_of_freedom)
            if self.distance_stderr is None:
                variance = plateaus.stderr**2
                self.distance_stderr = np.sqrt(distances(variance) + 6 * variance)

    def overlap(self, a: int, b: int) -> Reply:
        scale = float(np.sqrt(self._height(a) * self._height(b)))
        numbers = self._entry(self.plateau, self.plateaus.stderr, self.bias, a, b)
        smallest = self.thresholds[a, b] / np.sqrt(self.benchmark[a] * self.benchmark[b])
        return self._is_present("overlap", (a, b), *numbers, scale, float(smallest))

    def equivalent(self, a: int, b: int) -> Reply:
        scale = min(self._height(a), self._height(b))
        numbers = self._entry(self.distances, self.distance_stderr, self.distance_bias, a, b)
        smallest = self.distance_thresholds[a, b] / self.benchmark[[a, b]].min()
        distinct = self._is_present("equivalent", (a, b), *numbers, scale, float(smallest))
        return Reply(-distinct) if self.twins[a, b] else Reply.NO

    def multiplicity(self, a: int) -> Reply:
        height, stderr, bias = self._entry(self.plateau, self.plateaus.stderr, self.bias, a, a)
        scale = float(self.benchmark[a])
        numbers = height - scale, stderr, bias
        smallest = self.thresholds[a, a] / scale
        return self._is_present("multiplicity", (a,), *numbers, scale, float(smallest))

    def _height(self, a: int) -> float:
        # A signal that has decayed, or is still on its ramp, shrinks every effect with it.
        return float(np.clip(self.plateau[a, a], 0, self.benchmark[a]))

    @staticmethod
    def _entry(
        values: Reals, stderr: Reals | None, bias: Reals | None, a: int, b: int
    ) -> tuple[float, float | None, float]:
        error = None if stderr is None else float(stderr[a, b])
        return float(values[a, b]), error, 0.0 if bias is None else float(bias[a, b])

    def _is_present(
        self,
        kind: QuestionKind,
        sectors: tuple[int, ...],
        value: float,
        stderr: float | None,
        bias: float,
        scale: float,
        smallest: float,
    ) -> Reply:
        rounding, negligible = COARSE_ROUNDING * (scale + 1), _NEGLIGIBLE * scale
        threshold = rounding if stderr is None else smallest * scale
        self.asked[kind, sectors] = value, stderr, bias, threshold
        if stderr is None:
            if abs(value) <= rounding:
                return Reply.NO
            # Without columns, a few accidental levels look just like a very rare irrep.
            trusted = self.plateaus.columns or self.plateaus.subgroup.charge_names
            return Reply.YES if value > (0 if trusted else negligible / 3) else Reply.UNDETERMINED
        # Equivalent sectors have no distance at any time, so no window can feign one.
        margin = self.quantiles.presence * stderr + bias * (kind != "equivalent") + rounding
        # The true value is not negative, so a low fluctuation is no reason to be surer.
        ceiling = max(value, 0) + bias + self.quantiles.absence * stderr
        if value < -margin - negligible:  # no plateau lies here
            return Reply.UNDETERMINED
        if value > max(margin, negligible):
            return Reply.YES
        absent = ceiling < (negligible if value > margin else threshold)
        return Reply.NO if absent else Reply.UNDETERMINED


def _apply_logic(overlap: Ints, equivalent: Ints, multiplicity: Ints) -> None:
    """Fill in what other answers imply, and withdraw answers that contradict each other."""
    clash = (overlap == Reply.NO) & (equivalent == Reply.YES)
    overlap[clash] = equivalent[clash] = Reply.UNDETERMINED
    equivalent[overlap == Reply.NO] = Reply.NO

    same = (equivalent == Reply.YES).astype(np.int64)
    if (same.sum(axis=1) <= 1).all():
        return
    occupied = np.diag(same).copy()
    for answers in (overlap, equivalent):
        np.fill_diagonal(answers, Reply.UNDETERMINED)
        yes, no = (same @ (answers == side) @ same > 0 for side in (Reply.YES, Reply.NO))
        answers[...] = yes.astype(np.int64) - no
        np.fill_diagonal(answers, occupied)
    yes, no = (same @ (multiplicity == side) > 0 for side in (Reply.YES, Reply.NO))
    multiplicity[...] = yes.astype(np.int64) - no
