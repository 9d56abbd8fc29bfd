"""The conserved sums of on-site operators: the null space of one linear map."""

import numpy as np
from scipy.linalg import block_diag

from xsff_qc._base import Complexes, Reals
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.terms._parts import (
    SplitTerms,
    TermPart,
    generic_weights,
    probe_coordinates,
    random_probes,
    site_marginals,
)
from xsff_qc.certificate.terms._site_basis import (
    commutator,
    coordinates,
    from_coordinates,
    null_space,
    odd_operators,
)

_SPARE_PROBES = 4
_FEW_OPERATORS = 8


def _commuting_with(marginal: Reals, even: Reals) -> Reals:
    """Return the combinations of some rows that nearly keep a site's marginal."""
    first, second = np.random.default_rng(0).normal(size=(2, 2 * len(even), len(marginal)))
    rows = sum(
        coordinates(commutator(from_coordinates(a @ marginal), from_coordinates(b))).real
        for a, b in ((first, second), (second, first))
    )
    # A loose bound lets doubtful directions through, and so keeps the others accurate.
    return null_space(rows @ even.T, 1e-2 * marginal.trace()) @ even


def _candidates(terms: SplitTerms) -> list[Reals]:
    """Return, for each site, the coordinates of the operators that a charge may have there."""
    even = [np.eye(len(p) ** 2 - 1)[~odd_operators(p)] for p in terms.parities]
    if max(map(len, even)) <= _FEW_OPERATORS:
        return even
    sites = zip(terms.spans, site_marginals(terms, generic_weights(terms)), even, strict=True)
    return [
        _commuting_with(span.T @ m @ span, rows) if m.any() else rows for span, m, rows in sites
    ]


def _conditions(
    terms: SplitTerms, part: TermPart, flat: Complexes, turned: list[Complexes]
) -> Reals:
    """Return the overlaps of i[q, part] with the probes, for each candidate q on its sites."""
    count = sum(turned[site].shape[1] for site in part.sites) // 2 + _SPARE_PROBES
    indices = terms.flat_indices(part)
    products = np.tile(part.values + 0j, (count, 1))
    for leg in indices.T:
        products *= flat[:count, leg]
    columns = []
    for site, own, leg in zip(part.sites, part.indices.T, indices.T, strict=True):
        around = (products / flat[:count, leg]) @ np.eye(len(terms.spans[site]))[own]
        columns.append((turned[site][:count] @ around[:, :, None])[:, :, 0])
    rows = np.hstack(columns) / count**0.5
    return np.vstack([rows.real, rows.imag])


def find_charges(terms: SplitTerms, clock: Clock) -> Reals:
    """Return an orthonormal basis of the charges, as rows of all sites' coordinates."""
    candidates = _candidates(terms)
    starts = np.cumsum([0, *map(len, candidates)])
    most = max((sum(len(candidates[j]) for j in part.sites) for part in terms.parts), default=0)
    probes = random_probes(terms.dimensions, most // 2 + _SPARE_PROBES)
    flat = probe_coordinates(terms, probes)
    turned = [
        coordinates(commutator(from_coordinates(rows), x[:, None])) @ span.T
        for rows, x, span in zip(candidates, probes, terms.spans, strict=True)
    ]
    blocks, height = [np.zeros((0, starts[-1]))], 0
    for part in terms.parts:
        clock.check()
        rows = _conditions(terms, part, flat, turned)
        block = np.zeros((len(rows), starts[-1]))
        block[:, np.concatenate([np.arange(starts[j], starts[j + 1]) for j in part.sites])] = rows
        blocks.append(block)
        if (height := height + len(rows)) > 4 * starts[-1] + 1000:
            blocks, height = [np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))], 0
    return np.asarray(
        null_space(np.vstack(blocks), terms.tolerance.change) @ block_diag(*candidates)
    )
