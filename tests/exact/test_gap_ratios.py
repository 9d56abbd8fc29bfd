import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

from xsff_qc.exact._gap_ratios import GapStatistics


def chaotic(rng, size, beta):
    """The tridiagonal form of the GOE (β = 1) or the GUE (β = 2), scaled to one width."""
    off = np.sqrt(rng.chisquare(beta * np.arange(1, size)))
    return eigvalsh_tridiagonal(np.sqrt(2) * rng.normal(size=size), off) / np.sqrt(size)


def blocks(count, beta, size=600):
    return lambda rng: np.concatenate([chaotic(rng, size // count, beta) for _ in range(count)])


def partly_chaotic(strength):
    """One block between Poisson and the GOE."""

    def draw(rng):
        noise = rng.normal(size=(300, 300))
        return np.linalg.eigvalsh(np.diag(rng.uniform(0, 300, 300)) + strength * (noise + noise.T))

    return draw


def measured(draw, realizations=12, seed=0):
    rng = np.random.default_rng(seed)
    statistics = GapStatistics(0, edges=True)
    for _ in range(realizations):
        statistics.add(np.sort(draw(rng)))
    return statistics.result()


@pytest.mark.parametrize(
    ("draw", "mean", "reading"),
    [
        (blocks(1, 1), 0.531, "one"),
        (blocks(1, 2), 0.600, "one"),
        (blocks(2, 1), 0.424, "several"),
        (blocks(2, 2), 0.422, "several"),
        (blocks(3, 1), 0.404, "several"),
        (blocks(3, 2), 0.399, "several"),
        (lambda rng: rng.random(600), 0.386, "abstain"),
        (lambda rng: np.sort(rng.random(1200))[::2], 0.5, "abstain"),
        (lambda rng: np.arange(600.0), 1.0, "abstain"),
    ],
)
def test_known_ensembles(draw, mean, reading):
    found = measured(draw)
    assert abs(found.mean - mean) < 3.5 * found.stderr < 0.025
    assert found.reading == reading


def test_a_partly_chaotic_block_is_not_read_as_several():
    found = [measured(partly_chaotic(s), 20) for s in (0.02, 0.04, 0.06, 0.1, 0.15)]
    assert any(0.41 < ratio.mean < 0.44 for ratio in found)
    assert "several" not in {ratio.reading for ratio in found}


def test_small_spectra_abstain_however_many_there_are():
    assert measured(blocks(1, 1, size=20), 300).reading == "abstain"
    assert measured(blocks(1, 1, size=2)) is None


def test_scant_data_are_seldom_misread_and_errors_match_the_scatter():
    for count, wrong in ((1, "several"), (2, "one"), (100, "several")):
        draw = blocks(count, 1, 100) if count < 100 else lambda rng: rng.random(100)
        found = [measured(draw, 1, seed) for seed in range(200)]
        assert sum(ratio.reading == wrong for ratio in found) <= 2
        scatter = np.std([ratio.mean for ratio in found])
        assert 0.8 < np.mean([ratio.stderr for ratio in found]) / scatter < 1.25
