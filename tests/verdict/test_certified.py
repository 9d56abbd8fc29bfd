"""The verdict of the exact method, which rests on the terms' operators and blocks."""

import gzip
import json
import runpy
from dataclasses import replace

import numpy as np
import pytest

import xsff_qc as xq
from tests.chains import HEISENBERG, QUANTUM_GROUP, XX, chain, clock, closure, planted
from tests.command import ROOT
from xsff_qc.bootstrap._solution import NamedGroup
from xsff_qc.storage._plateau_file import plateaus_from_json
from xsff_qc.verdict.sources import _proof

SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")
CYCLE = np.eye(3)[:, [1, 2, 0]]
A4 = closure([CYCLE, np.diag([1, -1, -1])])


def run(source, **settings):
    result = xq.run(xq.make_protocol(source, settings), workers=1)
    assert not any("DISAGREE" in warning for warning in result.warnings)
    return result


def names(result):
    return [group.name for solution in result.solutions for group in solution.groups]


def rejected(result):
    return " ".join(rejection.candidate for rejection in result.search.rejected)


def from_file(result):
    content = json.loads(json.dumps(result.to_json()["plateaus"]))
    return xq.solve(plateaus_from_json(content, "plateaus.json"))


def test_a4_with_real_terms_is_proven_where_plateaus_say_s4():
    model = planted(A4, [np.diag([1, -1, -1]), np.diag([-1, 1, -1])], sites=4, seed=1, real=True)
    paper, result = run(model, **{"search.certify": False}), run(model)
    assert (names(paper)[0], paper.support, paper.certificate) == ("S4", "candidate", None)
    assert "candidate" in paper.summary and "certificate" not in paper.to_json()
    assert (result.verdict, result.support, names(result)) == ("hidden-symmetry", "proven", ["A4"])
    assert "S4" in rejected(result) and "S4" not in result.summary
    assert result.certificate.antiunitary and result.certificate.complete
    best = result.solutions[0]
    assert best.dimensions == (1, 1, 1, 3) and sorted(best.class_sizes) == [1, 3, 4, 4]
    assert best.fusion[3, 3].tolist() == [1, 1, 1, 2]
    again = from_file(result)
    assert (again.support, names(again)) == ("counted", ["A4"])


def test_a_symmetry_with_no_degeneracy_is_hidden_symmetry():
    result = run(chain("Z Z", "X", sites=6))
    assert (result.verdict, names(result)) == ("hidden-symmetry", ["Z2"]) and result.hidden
    declared = run(chain("Z Z", "X", sites=6, generators=["X"]))
    assert declared.verdict == "none-visible" and "adds no degeneracy" in declared.summary


def test_a_symmetry_broken_by_a_millionth_is_not_proven():
    result = run(chain("Z Z", [[1, "X"], [1e-6, "Z"]], sites=5))
    assert (result.verdict, result.certificate.group.order) == ("none-visible", 1)


def test_an_operation_that_is_no_product_is_proven_or_else_only_fitted(monkeypatch):
    # An Ising ring, turned by exp(0.3i Σ ZZZ). Its spin flip is then no product over the sites.
    z = 1 - 2 * (np.arange(32)[:, None] >> np.arange(5) & 1)
    turn = np.diag(np.exp(0.3j * (z[:, :-2] * z[:, 1:-1] * z[:, 2:]).sum(axis=1)))
    field = turn @ np.kron(np.kron(np.eye(4), [[0, 1], [1, 0]]), np.eye(4)) @ turn.conj().T
    ring = chain("Z Z", field, sites=5, periodic=True)
    result = run(ring)
    assert (result.support, result.extent, names(result)) == ("proven", "all", ["Z2"])
    monkeypatch.setattr("xsff_qc.certificate.fusion._split._MOST_OPERATORS", 1)
    result = run(ring)
    assert (result.support, result.extent, names(result)) == ("counted", "part", ["Z2"])
    assert "only fits" in result.summary
    assert (result.certificate.group.order, result.certificate.complete) == (1, False)
    assert [count.commutant_dimension for count in result.certificate.counts] == [2, 2, 2]


def test_an_antiunitary_pairing_is_magnetic_until_it_is_declared():
    result = run(clock())
    assert (result.verdict, result.support) == ("hidden-symmetry", "proven")
    assert (result.solutions[0].kind, names(result)) == ("corepresentation", ["Z6"])
    assert "S3" in rejected(result) and "S3" not in result.summary
    assert from_file(result).solutions[0].kind == "corepresentation"
    assert run(clock(), **{"symmetry.time_reversal": [["1", "2"]]}).verdict == "none-visible"


def test_a_circuit_that_is_no_palindrome_loses_the_pairing():
    floquet = {"evolution.kind": "floquet", "evolution.layers": 3}
    assert run(clock(), **floquet).verdict == "none-visible"
    assert run(clock(), **floquet, **{"evolution.order": 2}).verdict == "hidden-symmetry"


def test_a_projective_group_is_described_as_such():
    result = run(chain("X X", "Y Y", "Z Z", sites=5))
    assert (result.solutions[0].kind, result.solutions[0].dimensions) == ("projective", (2,))
    assert "acting projectively" in result.summary


@pytest.mark.parametrize("known", [{}, {"generators": ["Z"]}, {"charges": ["Sz"]}])
def test_free_particles_are_accidents_beside_o2(known):
    result = run(chain(XX, sites=6, **known))
    assert "O(2)" in result.summary and "SU(2)" not in result.summary
    assert (result.solutions[0].algebra, names(result)) == ("u(1)", ["Z2"])
    assert any("accidents" in warning for warning in result.warnings)
    again = from_file(result)
    assert again.verdict == "inconclusive" or again.solutions[0].algebra == "u(1)"


def test_a_quantum_group_names_no_group():
    result = run(chain(QUANTUM_GROUP, sites=5, charges=["Sz"]))
    assert result.certificate.complete is False and result.solutions[0].algebra == "u(1)"
    assert "No group is named" in result.summary and "grows" in result.summary
    assert "SU(2)" in rejected(result) and from_file(result).verdict == "inconclusive"


def test_a_tiny_system_gives_the_proven_part_and_says_that_larger_ones_have_less():
    result = run(xq.builtin_model("ashkin-teller", sites=2))
    assert names(result) == ["S4"] and "35, 24, 24" in result.summary


def test_constant_couplings_are_judged_by_their_levels():
    ring = run(chain(HEISENBERG, sites=5, coupling=1, periodic=True, charges=["Sz"]))
    assert (ring.solutions[0].algebra, names(ring)) == ("su(2)", ["D5"])
    assert (ring.certificate.complete, ring.certificate.commutant_dimension) == (True, None)
    free = run(chain(XX, sites=6, coupling=1, charges=["Sz"], generators=["X", "reflection"]))
    assert free.certificate.complete is False and free.solutions[0].algebra == "u(1)"
    assert "charge" in {operator.kind for operator in free.certificate.nonproduct}  # free fermions
    assert "disorder" in free.advice[0] and "sites" not in free.advice[0]


def test_past_their_reach_the_blocks_are_counted_at_a_smaller_size():
    certificate = xq.find_symmetries(xq.builtin_model("obrien-fendley", sites=12))
    assert (certificate.complete, certificate.commutant_dimension) == (None, None)
    assert certificate.checked_sites < 12 and certificate.other_sizes[-1].complete
    assert any("skipped" in note for note in certificate.notes)


def test_a_search_that_was_cut_short_is_never_complete(monkeypatch):
    from xsff_qc._base import Finding
    from xsff_qc.certificate import _within

    whole = _within.find_product_symmetry
    monkeypatch.setattr(
        _within,
        "find_product_symmetry",
        lambda model, **limits: replace(
            whole(model), findings=(Finding("time-limit", "Out of time."),)
        ),
    )
    result = run(xq.builtin_model("obrien-fendley", sites=3))
    assert result.certificate.complete is None and "It includes S3" in result.summary
    declared = run(chain("Z Z", "X", coupling=1, generators=["X", "reflection"]))
    assert declared.verdict == "inconclusive" and "did not finish" in declared.summary


def test_a_disagreement_of_the_two_methods_is_loud(monkeypatch):
    true = _proof.proven_solution
    wrong = (NamedGroup("Z6", (6, 2)),)
    monkeypatch.setattr(_proof, "proven_solution", lambda *a: replace(true(*a), groups=wrong))
    assert "DISAGREE" in xq.run(xq.builtin_model("obrien-fendley", sites=3)).warnings[0]


def test_plateau_fits_never_offer_what_the_certificate_rules_out():
    # A rank asks for the plateaus' own fits, as a measurement has them.
    paper = run(clock(), **{"search.rank": 3, "search.certify": False})
    beside = run(clock(), **{"search.rank": 3})
    assert names(beside) == names(paper) == ["S3"]
    assert (beside.verdict, beside.ruled_out) == ("inconclusive", (0,))
    assert "S3" not in beside.summary and "anti-unitary" in beside.summary


@needs_shared
@pytest.mark.slow
def test_every_planted_group_of_the_shared_cases_is_proven(tmp_path):
    tool, continuous = runpy.run_path(str(SHARED / "tools" / "planted.py")), 0
    with gzip.open(SHARED / "data" / "planted.jsonl.gz") as lines:
        for case in map(json.loads, lines):
            (tmp_path / "case.toml").write_text(tool["protocol"](case))
            result, truth = run(tmp_path / "case.toml"), case["truth"]
            certificate, name = result.certificate, case["case"]
            assert (result.support, certificate.antiunitary) == ("proven", truth["antiunitary"])
            assert certificate.commutant_dimension == truth["small_group_id"][0], name
            # Averaging short terms over Z8 leaves a whole U(1), of which Z8 is only a subgroup.
            terms = [h for _, h in tool["placed_terms"](case | {"scrambled": False})[0]]
            charges = dense_charges(terms, len(case["group"][0]), case["span"])
            assert len(certificate.charges) == charges, name
            continuous += bool(charges)
            if not charges:
                ids = [list(g.small_group_id) for s in result.solutions for g in s.groups]
                assert ids == [truth["small_group_id"]], name
    assert continuous == 10


def dense_charges(terms, size, span):
    """How many traceless q have a sum over the sites that commutes with every term."""
    rows = []
    for unit in np.eye(size * size).reshape(-1, size, size):
        sides = ((np.eye(size**j), np.eye(size ** (span - 1 - j))) for j in range(span))
        total = sum(np.kron(np.kron(left, unit), right) for left, right in sides)
        rows.append(np.concatenate([(h @ total - total @ h).ravel() for h in terms]))
    return size * size - np.linalg.matrix_rank(rows, tol=1e-9) - 1


@needs_shared
@pytest.mark.slow
def test_every_shared_model_has_its_expected_certificate():
    folder = SHARED / "data" / "models"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        certificate = run(folder / f"{name}.toml").to_json()["certificate"]
        found = certificate | certificate["group"] | {"charges": len(certificate["charges"])}
        assert {key: found[key] for key in expected} == expected, name


@pytest.mark.parametrize(
    "model",
    [
        clock,
        lambda: xq.builtin_model("torus", sites=6, theta="pi/6"),
        lambda: chain(*(f"{a} {b}" for a in "XYZ" for b in "XYZ"), sites=3),
        lambda: chain("X X", "Y Y", "Z Z", sites=5, generators=["X", "Z"]),
        lambda: chain("X X", "Y Y", "Z Z", "X Y", sites=5, generators=["Z"]),
    ],
)
def test_the_operator_and_the_blocks_give_the_same_wigner_types(model):
    from xsff_qc.certificate.group._wigner_types import time_reversal_blocks
    from xsff_qc.symmetry._group import resolve_symmetry

    model = model()
    certificate = run(model).certificate
    pairing = time_reversal_blocks(model.space, resolve_symmetry(model), certificate.products)
    types = [
        {(b.column, b.wigner_type) for b in one} for one in (pairing, certificate.count.blocks)
    ]
    assert types[0] == types[1]


def test_special_angles_name_no_group_without_operators():
    model = chain(XX, "Z Z", sites=4, charges=["Sz"], generators=["X"])
    assert run(model, **{"evolution.kind": "floquet"}).verdict == "none-visible"
    folded = run(model, **{"evolution.kind": "floquet", "evolution.angles": "pi/2"})
    # With equal angles the period keeps the reflection, and is degenerate beyond that.
    assert (folded.support, folded.extent, folded.certificate.group.order) == ("proven", "part", 4)


def test_one_parity_of_sizes_does_not_vouch_for_the_other():
    # With one U on all sites, more than SO(4) commutes with the terms at even lengths alone.
    certificate = xq.find_symmetries(xq.builtin_model("hubbard", sites=8))
    assert [(c.sites, c.complete) for c in certificate.other_sizes] == [(4, False), (5, True)]
    assert certificate.extent == "part"


def test_a_time_reversal_that_flips_the_parity_is_shown_without_a_magnetic_group():
    # Conjugation times Y on three sites reverses each spin, and so the sign of Z Z Z.
    result = run(chain("X X", "Y Y", "Z Z", "X Y", "Y X", sites=3, generators=["Z"]))
    assert result.verdict == "hidden-symmetry" and not result.hidden
    assert "Z2 with an anti-unitary operation" in result._repr_html_()
    assert "Hidden operator" in result._repr_html_()


def test_accidents_over_charges_are_no_discrete_symmetry_beside_a_certificate():
    # Its spin flip is declared, so all that the plateaus have beyond N is that of free particles.
    model = chain(XX, sites=6, charges=["Sz"], generators=["X"])
    alone, beside = (run(model, **{"search.rank": 3, "search.certify": c}) for c in (False, True))
    assert (alone.verdict, beside.verdict) == ("hidden-symmetry", "inconclusive")
