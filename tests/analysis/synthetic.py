"""Plateaus and correlators made from a branching matrix, with no model behind them."""

import numpy as np

from xsff_qc.analysis._correlators import Correlators
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.symmetry._subgroup import Subgroup

S3_OVER_Z3 = np.array([[1, 1, 0], [0, 0, 1], [0, 0, 1]])
S3_OVER_Z2 = np.array([[1, 0, 1], [0, 1, 1]])


def cyclic(order):
    k = np.arange(order)
    characters = np.exp(2j * np.pi * np.outer(k, k) / order)
    return Subgroup(tuple(map(str, k)), characters, np.ones(order, dtype=int))


def plateaus_of(branching, counts, *, stderr=None, subgroup=None, **more):
    branching, counts = np.array(branching), np.array(counts, dtype=float)
    plateau = (branching * counts) @ branching.T
    if stderr is not None:
        more["stderr"] = np.full(plateau.shape, float(stderr))
    return Plateaus(subgroup or cyclic(len(branching)), branching @ counts, plateau, **more)


def sampled_correlators(branching, counts, rng, *, realizations, times, noise, start=1000):
    """Correlators of random levels over a cyclic N, with Gaussian noise on each estimate."""
    subgroup, branching = cyclic(len(branching)), np.array(branching)
    t = start + 37.0 * np.arange(times)
    traces = [
        np.exp(-1j * t[:, None] * rng.uniform(0, 2 * np.pi, (realizations, 1, m))).sum(axis=-1)
        for m in counts
    ]
    by_class = np.stack(traces, axis=-1) @ branching.T @ subgroup.characters
    exact = by_class[..., :, None] * by_class[..., None, :].conj()

    def hermitian(count):
        shape = (count, *exact.shape[1:])
        draw = rng.normal(size=shape) + 1j * rng.normal(size=shape)
        return noise * (draw + draw.conj().swapaxes(-1, -2)) / 2

    estimates = exact + hermitian(realizations)
    return Correlators(
        subgroup,
        branching @ np.array(counts, dtype=float),
        t,
        (t[0], t[-1]),
        estimates.mean(axis=0),
        realizations=estimates,
        noise=hermitian(128) / np.sqrt(realizations),
    )
