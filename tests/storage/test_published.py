import numpy as np
import pytest

import xsff_qc as xq
from tests.command import ROOT, best_groups, xsff_json
from tests.paper import matches_paper

PUBLISHED = ROOT.parent / "shared" / "data" / "published"
needs_data = pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the authors' curves are absent")


def analyze_published(name):
    protocol = xq.make_protocol(f"paper-{name}")
    result = xq.analyze(PUBLISHED / f"{name}.npz", protocol=protocol).to_json()
    assert result["verdict"] == "hidden-symmetry"
    return result


@needs_data
@pytest.mark.parametrize("name", ["s3-chain", "kt-chain", "torus-generic"])
def test_the_authors_curves_give_their_groups(name):
    result = analyze_published(name)
    assert matches_paper(name, result["plateaus"]["sectors"], result["solutions"][0])
    if name == "torus-generic":
        [magnetic] = (s for s in result["solutions"] if s["kind"] == "corepresentation")
        assert magnetic["dimensions"] == [1, 1, 2, 2, 4]


@needs_data
def test_the_authors_bose_hubbard_curves_are_projective():
    best = analyze_published("bose-hubbard")["solutions"][0]
    assert (best["kind"], sorted(best["dimensions"])) == ("projective", [2, 2, 2, 2, 4])


def curve_arrays(heisenberg_times=8.0):
    """Curves of S3 over Z3 with a ramp, in the authors' layout and with the sectors shuffled."""
    rng, times = np.random.default_rng(0), np.linspace(0.01, heisenberg_times, 800)
    own, paired, cross = rng.normal(0, 15, (3, len(times)))
    ramp = 300 * np.minimum(times, 1)
    return {
        "t_calc": times,
        "sector_keys": np.array([[2], [0], [1]]),
        "sector_dims": np.array([300, 300, 300]),
        "d_irreps": np.ones(3, dtype=int),
        "K_0_0": ramp + own,
        **dict.fromkeys(["K_1_1", "K_2_2", "K_2_1"], ramp + paired),
        **dict.fromkeys(["K_0_1", "K_0_2"], cross),
    }


def analyze_arrays(arrays, tmp_path):
    np.savez(tmp_path / "curves.npz", **arrays)
    return xq.analyze(tmp_path / "curves.npz", protocol=xq.make_protocol("s3-chain"))


def test_the_command_finds_the_window_and_the_errors(tmp_path):
    np.savez(tmp_path / "curves.npz", **curve_arrays(2.5))
    result = xsff_json("analyze", "curves.npz", "--protocol", "s3-chain", cwd=tmp_path)
    assert best_groups(result) == [(6, 1)]
    plateau, stderr = (np.array(result["plateaus"][key]) for key in ("plateau", "stderr"))
    assert (np.abs(plateau - 300 * np.array([[1, 0, 0], [0, 1, 1], [0, 1, 1]])) < 3 * stderr).all()
    assert stderr.max() < 1.5


def test_curves_that_end_on_the_ramp_are_inconclusive(tmp_path):
    assert analyze_arrays(curve_arrays(0.7), tmp_path).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"K_0_1": None}, "has no array K_0_1"),
        ({"K_0_0": np.full(800, np.nan)}, "NaN"),
        ({"K_0_0": np.zeros(5)}, "list of 800"),
        ({"sector_keys": np.array(["a", "b", "c"])}, "the protocol's N has 0; 1; 2"),
        ({"d_irreps": np.array([1, 1, 2])}, "irreps of dimensions"),
        ({"t_calc": np.zeros(800)}, "increasing times"),
    ],
)
def test_a_bad_curve_file_says_what_is_wrong(change, message, tmp_path):
    arrays = {key: value for key, value in (curve_arrays() | change).items() if value is not None}
    with pytest.raises(xq.InputError, match=message):
        analyze_arrays(arrays, tmp_path)
