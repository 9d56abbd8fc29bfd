"""Levenberg-Marquardt on the sites' unitaries, for many starts at once.

Steps multiply from the right, so the Jacobian is that of the source's parts at every point, and
is built once. Every step treats all solutions alike, so random starts reach each equally often.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xsff_qc._base import DUST, ROUNDING, Complexes, Ints, Reals, complex_normal
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.terms._site_basis import (
    dagger,
    exp_i,
    flips,
    from_coordinates,
    odd_operators,
    operator_basis,
    rotations,
    structure,
)

_SINGULAR = 1e-4
_MOST_STEPS = 80
_STALLED, _PATIENCE = 0.995, 3
"""A start is given up after so many steps in a row that leave this fraction of its misfit."""


@dataclass(frozen=True, eq=False)
class Tensor:
    """An array with one axis for all traceless operators of each site. A site may repeat."""

    sites: tuple[int, ...]
    array: Reals


def _turned(array: Reals, matrices: Sequence[Reals]) -> Reals:
    """Multiply each axis by a matrix from the right, for each start, and flatten the result."""
    flat = array[None]
    for rotation in matrices:
        flat = flat.reshape(len(flat), rotation.shape[1], -1).swapaxes(1, 2) @ rotation
    return flat.reshape(len(flat), -1)


def _polar(matrices: Complexes) -> tuple[Complexes, Reals]:
    left, values, right = np.linalg.svd(matrices)
    return left @ right, values[:, -1] / values[:, 0]


class Descent:
    """Fits unitaries, given by site and then by start, so that they take tensors to others.

    Attributes:
        soft: Whether a fit has met a charge that is broken by a small ε. Along it, a misfit leaves
            an error 1/ε times as large.
    """

    def __init__(
        self, tensors: Sequence[Tensor], parities: Sequence[Ints], tolerance: Tolerance
    ) -> None:
        self._tensors, self._parities = tensors, parities
        self._solved, self._tie = tolerance.change / 2, tolerance.entry
        # A slower turn is a symmetry. Steps along it would lead all starts to the noise's minimum.
        self._flat = tolerance.change / 5
        self._even = [~odd_operators(odd) for odd in parities]
        self.soft = False
        self._jacobians: dict[int, Reals] = {}
        self._hessians: dict[tuple[tuple[int, ...], ...], tuple[Reals, Reals]] = {}

    def _jacobian(self, index: int) -> Reals:
        if index not in self._jacobians:
            tensor, rows = self._tensors[index], []
            for axis, site in enumerate(tensor.sites):
                action = structure(len(self._parities[site]))[self._even[site]]
                moved = np.moveaxis(np.tensordot(action, tensor.array, (2, axis)), 1, axis + 1)
                rows.append(moved.reshape(len(action), -1))
            self._jacobians[index] = np.vstack(rows)
        return self._jacobians[index]

    def _placement(self, index: int, free: tuple[int, ...]) -> tuple[Reals, Ints]:
        """Return the sum of the Jacobian's rows for each free parameter, and those parameters."""
        counts = [int(self._even[site].sum()) for site in free]
        starts = dict(zip(free, np.cumsum([0, *counts]).tolist(), strict=False))
        sites = self._tensors[index].sites
        places = np.concatenate(
            [starts.get(j, -(10**6)) + np.arange(self._even[j].sum()) for j in sites]
        )
        used = np.unique(places[places >= 0])
        return (places[:, None] == used) + 0.0, used

    def _hessian(self, which: tuple[int, ...], free: tuple[int, ...]) -> tuple[Reals, Reals]:
        if (which, free) not in self._hessians:
            total = np.zeros((sum(self._even[site].sum() for site in free),) * 2)
            placed = [(*self._placement(index, free), self._jacobian(index)) for index in which]
            for summed, used, jacobian in placed:
                rows = summed.T @ jacobian
                total[np.ix_(used, used)] += rows @ rows.T
            values, vectors = np.linalg.eigh(total)
            if (low := values < ROUNDING * max(values[-1], 1.0)).any():
                # Squares lose a charge that is broken by less than 1e-8, so take those again.
                flat = vectors[:, low]
                slopes = (flat[used].T @ summed.T @ jacobian for summed, used, jacobian in placed)
                finer = sum((rows @ rows.T for rows in slopes), np.zeros((low.sum(),) * 2))
                values[low], mixing = np.linalg.eigh(finer)
                vectors[:, low] = flat @ mixing
            kept = values > max(self._flat**2, DUST * values[low].max(initial=0))
            self.soft |= bool((kept & low).any())
            self._hessians[which, free] = values[kept], vectors[:, kept]
        return self._hessians[which, free]

    def _misfits(
        self, which: Sequence[int], targets: Sequence[Reals], unitaries: dict[int, Complexes]
    ) -> tuple[list[Reals], Reals]:
        """Return u† h' u − h by tensor and start, and the root of their summed squares by start."""
        back = {site: rotations(u).swapaxes(1, 2) for site, u in unitaries.items()}
        misfits = [
            _turned(targets[k], [back[j] for j in self._tensors[k].sites])
            - self._tensors[k].array.ravel()
            for k in which
        ]
        return misfits, np.sqrt(sum(np.einsum("se,se->s", m, m) for m in misfits))

    def fit(
        self,
        which: tuple[int, ...],
        targets: Sequence[Reals],
        unitaries: dict[int, Complexes],
        free: tuple[int, ...],
    ) -> np.ndarray:
        """Improve the unitaries of the free sites in place, and return which starts now fit."""
        sites = sorted({site for k in which for site in self._tensors[k].sites} | set(free))
        misfits, sizes = self._misfits(which, targets, {j: unitaries[j] for j in sites})
        active = np.flatnonzero(sizes > (DUST if self.soft else 10 * DUST))
        solved = self._solved * max(len(which), 1) ** 0.5  # each tensor may add its share
        if not len(active):
            return sizes < solved
        values, vectors = self._hessian(which, free)
        placements = [self._placement(index, free) for index in which]
        ends = np.cumsum([self._even[site].sum() for site in free])[:-1]

        def gradient(found: list[Reals]) -> Reals:
            total = np.zeros((len(found[0]), len(vectors)))
            for index, misfit, (summed, used) in zip(which, found, placements, strict=True):
                total[:, used] += misfit @ self._jacobian(index).T @ summed
            return total @ vectors

        slopes = gradient(misfits)
        damping, stalls = np.full(len(sizes), 0.1), np.zeros(len(sizes))
        for _ in range(_MOST_STEPS):
            shift = damping[active] * np.minimum(sizes[active], 1) ** 2
            steps = slopes[active] / (values + shift[:, None]) @ vectors.T
            trial = {j: unitaries[j][active] for j in sites}
            for site, step in zip(free, np.split(steps, ends, axis=1), strict=True):
                turn = np.zeros((len(step), len(self._even[site])))
                turn[:, self._even[site]] = step
                trial[site] = trial[site] @ exp_i(from_coordinates(turn))
            misfits, new = self._misfits(which, targets, trial)
            better = new < sizes[active]
            stalls[active] = np.where(new < _STALLED * sizes[active], 0, stalls[active] + 1)
            damping[active] *= np.where(better, 0.5, 10)
            improved = active[better]
            for site in free:
                unitaries[site][improved] = trial[site][better]
            slopes[improved], sizes[improved] = gradient(misfits)[better], new[better]
            done = (sizes[active] < DUST) | (sizes[active] < solved) & (stalls[active] > 0)
            if not len(active := active[~done & (stalls[active] < _PATIENCE)]):
                break
        return sizes < solved

    def draw(
        self,
        site: int,
        which: Sequence[int],
        targets: Sequence[Reals],
        unitaries: dict[int, Complexes],
        starts: int,
        rng: np.random.Generator,
    ) -> Complexes:
        """Return random unitaries that best solve u A = B u, with the tensors' other sites set."""
        q = len(self._parities[site])
        form = np.zeros((starts, q * q, q * q), dtype=np.complex128)
        for index in which:
            form += self._intertwining(site, self._tensors[index], targets[index], unitaries)
        odd = flips(self._parities[site]).ravel()
        allowed = np.ones((starts, q * q), dtype=np.bool_)
        if odd.any():
            flipped = rng.random(starts) < 0.5 * (2 * odd.sum() == q * q)
            lowest = [np.linalg.eigvalsh(form[:, k][:, :, k])[:, 0] for k in (~odd, odd)]
            if 2 * odd.sum() == q * q:
                tied = abs(lowest[0] - lowest[1]) < self._tie
                flipped = np.where(tied, flipped, lowest[1] < lowest[0])
            allowed = odd == flipped[:, None]
            form += (1 + abs(form).sum(axis=(1, 2)).max()) * ~allowed[:, None] * np.eye(q * q)
        values, vectors = np.linalg.eigh(form)
        noise = complex_normal(rng, 2, starts, q * q) * allowed
        best = vectors * (values < values[:, :1] + self._tie)[:, None]
        drawn = (best @ (dagger(best) @ noise[0][:, :, None]))[:, :, 0] * allowed
        regular = _polar(drawn.reshape(-1, q, q))[1] > _SINGULAR
        drawn += 0.1 * noise[1] * ~regular[:, None]
        return np.asarray(_polar(drawn.reshape(-1, q, q))[0] * allowed.reshape(-1, q, q))

    def _intertwining(
        self, site: int, tensor: Tensor, target: Reals, unitaries: dict[int, Complexes]
    ) -> Complexes:
        """Return Σ ‖u A − B u‖² over the site's pairs of operators, as a form in u's entries."""
        axis, q = tensor.sites.index(site), len(self._parities[site])
        others = [rotations(unitaries[j]) for j in tensor.sites if j != site]
        n = q * q - 1
        image = np.moveaxis(target, axis, 0).reshape(n, -1)
        source = _turned(np.moveaxis(tensor.array, axis, -1), others).reshape(-1, *image.shape)
        basis = operator_basis(q)
        cross = from_coordinates(image @ source.swapaxes(1, 2)).reshape(-1, n, q * q)
        mixed = (basis.reshape(n, -1).T @ cross).reshape(-1, q, q, q, q).transpose(0, 1, 4, 2, 3)
        right, left = (
            (basis @ from_coordinates(rows @ rows.T)).sum(axis=0) for rows in (source[0], image)
        )
        squares = np.kron(left, np.eye(q)) + np.kron(np.eye(q), right.T)
        return np.asarray(squares - 2 * mixed.reshape(-1, q * q, q * q))
