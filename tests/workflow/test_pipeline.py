"""From a model to its group, through the public API."""

import numpy as np
import pytest
import tomli_w

import xsff_qc as xq
from tests.command import best_groups
from tests.paper import LINEAR, matches_paper

DISORDER = {"normal": [1.0, 0.3]}
HEISENBERG = [[1, "Sx", "Sx"], [1, "Sy", "Sy"], [1, "Sz", "Sz"]]


def run(source, **settings):
    return xq.run(xq.make_protocol(source, {k.replace("__", "."): v for k, v in settings.items()}))


def paper(source, **settings):
    """The paper's method alone."""
    return run(source, search__certify=False, **settings)


@pytest.mark.parametrize("name", LINEAR)
def test_exact_method_gives_the_papers_solution(name):
    result = paper(name, ensemble__realizations=3).to_json()
    assert (result["verdict"], result["support"]) == ("hidden-symmetry", "candidate")
    assert matches_paper(name, result["plateaus"]["sectors"], result["solutions"][0])


@pytest.mark.parametrize("name", LINEAR)
def test_the_operators_give_the_papers_tables_too(name):
    result = run(name, ensemble__realizations=3).to_json()
    assert (result["verdict"], result["support"]) == ("hidden-symmetry", "proven")
    (best,) = result["solutions"]
    if name == "torus-generic":  # its hidden operation is complex conjugation
        assert (best["kind"], best_groups(result)) == ("corepresentation", [LINEAR[name][0]])
    else:
        assert matches_paper(name, result["plateaus"]["sectors"], best)


def test_the_comparison_rejects_the_ring_of_no_group():
    result = paper("torus-self-dual", ensemble__realizations=3).to_json()
    best, other = (s for s in result["solutions"] if s["kind"] == "linear")
    disguised = other | {"groups": best["groups"]}
    assert not matches_paper("torus-self-dual", result["plateaus"]["sectors"], disguised)


@pytest.mark.slow
@pytest.mark.parametrize("name", LINEAR)
def test_shots_give_the_papers_solution(name):
    result = run(name, run__method="aer")
    content = result.to_json()
    assert content["verdict"] == "hidden-symmetry"
    assert matches_paper(name, content["plateaus"]["sectors"], content["solutions"][0])
    errors = (result.plateaus.plateau - result.baseline.plateau) / result.plateaus.stderr
    assert 0 < np.abs(errors).max() < 4


def test_a_starved_run_says_what_would_settle_it():
    result = run("s3-chain", run__method="aer", ensemble__realizations=20, measurement__settings=9)
    assert result.verdict == "inconclusive"
    assert any(line.startswith("Undetermined whether") for line in result.advice)
    assert any("times as many" in line for line in result.advice)


def test_aer_says_that_it_skips_error_suppression():
    tiny = {"run__method": "aer", "ensemble__realizations": 2, "measurement__settings": 9}
    for twirling in (False, True):
        result = run("s3-chain", measurement__gate_twirling=twirling, **tiny)
        assert any("Aer ran without" in warning for warning in result.warnings) == twirling


def permutation(*images):
    return np.eye(len(images))[:, images]


PLANTED = {
    "S3 over Z2": ([permutation(1, 0, 2)], [permutation(1, 2, 0)], 4, [(6, 1)]),
    "S3 over Z3": ([permutation(1, 2, 0)], [permutation(1, 0, 2)], 4, [(6, 1)]),
    "A4 over Z3": ([permutation(1, 2, 0, 3)], [permutation(1, 0, 3, 2)], 3, [(12, 3)]),
    "S4 over S3": (
        [permutation(1, 0, 2, 3), permutation(1, 2, 0, 3)],
        [permutation(1, 2, 3, 0)],
        4,
        [(24, 12)],
    ),
    "D4 or Q8 over Z4": ([np.diag([1, 1j, -1j])], [permutation(0, 2, 1)], 4, [(8, 3), (8, 4)]),
    "F20 over Z5": (
        [permutation(1, 2, 3, 4, 0)],
        [permutation(0, 2, 4, 1, 3)],
        3,
        [(20, 3)],
    ),
}


def planted_file(path, known, hidden, sites, seed):
    """Write a random model whose two-site terms are averaged over the whole group."""
    rng, size = np.random.default_rng(seed), len(known[0])
    group = [np.eye(size)]
    for element in group:
        for generator in known + hidden:
            if not any(np.allclose(generator @ element, other) for other in group):
                group.append(generator @ element)
    operators = {f"n{k}": generator for k, generator in enumerate(known)}
    for name in "ABC":
        draw = rng.normal(size=(size**2, size**2, 2)) @ [1, 1j]
        operators[name] = np.mean(
            [np.kron(g, g) @ (draw + draw.conj().T) @ np.kron(g, g).conj().T for g in group], axis=0
        )
    content = {
        "model": {
            "sites": sites,
            "dimension": size,
            "terms": [{"products": [[1, name]], "coupling": DISORDER} for name in "ABC"],
        },
        "operators": {
            name: [[str(complex(entry)).strip("()") for entry in row] for row in matrix]
            for name, matrix in operators.items()
        },
        "symmetry": {"generators": [f"n{k}" for k in range(len(known))]},
    }
    path.write_text(tomli_w.dumps(content))
    return path


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("case", PLANTED)
def test_a_planted_group_is_recovered(case, seed, tmp_path):
    known, hidden, sites, groups = PLANTED[case]
    path = planted_file(tmp_path / "planted.toml", known, hidden, sites, seed)
    fitted, proven = paper(path).to_json(), run(path).to_json()
    assert fitted["verdict"] == proven["verdict"] == "hidden-symmetry"
    assert (best_groups(fitted), best_groups(proven)) == (groups, groups[:1])


@pytest.mark.parametrize("case", ["S3 over Z2", "S3 over Z3", "S4 over S3"])
def test_nothing_planted_is_none_visible(case, tmp_path):
    known, _, sites, _ = PLANTED[case]
    assert run(planted_file(tmp_path / "plain.toml", known, [], sites, 3)).verdict == "none-visible"


@pytest.mark.parametrize("planted", [True, False])
def test_a_users_hamiltonian_runs_on_aer_with_defaults_alone(planted, tmp_path):
    known, hidden, _, groups = PLANTED["S3 over Z2"]
    path = planted_file(tmp_path / "planted.toml", known, hidden if planted else [], 2, 4)
    result = run(path, run__method="aer").to_json()
    assert result["verdict"] == ("hidden-symmetry" if planted else "none-visible")
    assert best_groups(result) == (groups if planted else [(2, 1)])


def test_generators_that_commute_up_to_a_phase_leave_empty_sectors():
    result = run(xq.builtin_model("torus", sites=4))
    assert result.verdict == "none-visible"
    assert result.plateaus.subgroup.order == 54
    assert np.count_nonzero(result.plateaus.benchmark) == 2


def test_heights_far_from_the_large_system_limit_are_flagged():
    def flagged(theta):
        result = paper(xq.builtin_model("obrien-fendley", sites=5, theta=theta))
        return any("far from" in warning for warning in result.warnings)

    assert flagged("pi/2")  # here the symmetry is continuous
    assert not flagged(0.3)


@pytest.mark.parametrize(("theta", "kind"), [("pi/6", "corepresentation"), ("pi/4", "linear")])
def test_level_statistics_put_the_right_kind_first(theta, kind):
    result = paper(xq.builtin_model("torus", sites=6, theta=theta), ensemble__realizations=40)
    assert result.solutions[0].kind == kind
    assert {solution.kind for solution in result.solutions} == {"linear", "corepresentation"}


def test_level_statistics_warn_of_a_symmetry_that_plateaus_cannot_see():
    def warned(terms):
        model = xq.builtin_model("xyz", sites=8, terms=terms)
        result = paper(
            model, evolution__kind="floquet", evolution__layers=4, ensemble__realizations=30
        )
        assert result.verdict == "none-visible"
        return any("cannot see" in warning for warning in result.warnings)

    assert warned([])  # at even length the X parity commutes with N
    assert not warned([xq.term("Z", coupling=DISORDER)])


def test_a_symmetry_lost_in_trotter_steps_is_not_reported_absent():
    # The two constant terms keep the exchange of X and Y only in sum.
    terms = [xq.term("X X"), xq.term("Y Y"), xq.term("Z Z", coupling=DISORDER)]
    model = xq.define_model(sites=4, dimension=2, terms=terms, generators=["X", "Z"])
    assert run(model).verdict == "hidden-symmetry"
    assert any("circuit lacks" in w for w in run(model, evolution__kind="trotter").warnings)
    measured = run(model, run__method="aer", measurement__settings=50, evolution__times=[500, 900])
    assert measured.verdict == "inconclusive"
    assert "circuit lacks" in measured.advice[0]


def test_a_declared_time_reversal_puts_the_corepresentation_first():
    assert paper("torus-generic", ensemble__realizations=2).solutions[0].kind == "linear"
    paired = paper(
        "torus-generic", ensemble__realizations=2, symmetry__time_reversal=[["[1,1]", "[1,2]"]]
    )
    assert paired.solutions[0].kind == "corepresentation"
    with pytest.raises(xq.InputError, match="which is no sector"):
        run("torus-generic", symmetry__time_reversal=[["a", "b"]])


def spin_chain(sites, *terms, **more):
    terms = [xq.term(term, coupling=DISORDER) for term in terms]
    return xq.define_model(sites=sites, terms=terms, **{"dimension": 2, "charges": ["Sz"]} | more)


SWAP = np.eye(9).reshape(3, 3, 9).swapaxes(0, 1).reshape(9, 9)
NEXT_NEAREST = xq.term(
    [[1, "cdag_up", "c_up"], [1, "cdag_dn", "c_dn"]], offsets=[0, 2], hermitian_conjugate=True
)
LIE = {
    "Hubbard": (lambda: xq.builtin_model("hubbard", sites=4), "su(2)+su(2)", "SO(4)"),
    "clean Hubbard": (lambda: xq.builtin_model("hubbard", sites=4, t=3), "su(2)+su(2)", "SO(4)"),
    "Hubbard without η-pairing": (
        lambda: xq.builtin_model("hubbard", sites=4, terms=[NEXT_NEAREST]),
        "su(2)+u(1)",
        "U(2)",
    ),
    "even Heisenberg": (lambda: spin_chain(6, HEISENBERG), "su(2)", "SO(3)"),
    "odd Heisenberg": (lambda: spin_chain(7, HEISENBERG), "su(2)", "SU(2)"),
    "SU(3) chain": (
        lambda: spin_chain(5, SWAP, dimension=3, charges=[np.diag(d) for d in np.eye(3)[:2]]),
        "su(3)",
        "SU(3)",
    ),
    "XXZ": (lambda: spin_chain(7, HEISENBERG, "Sz Sz"), "u(1)", "U(1)"),
}


@pytest.mark.parametrize("case", LIE)
def test_lie_groups_come_from_the_charge_plateaus(case):
    build, algebra, name = LIE[case]
    result = run(build())
    [solution] = result.solutions
    assert (result.verdict, solution.algebra, solution.name) == ("hidden-symmetry", algebra, name)
    np.testing.assert_array_equal(solution.branching @ solution.counts, result.plateaus.benchmark)
    assert xq.solve(result.plateaus).solutions[0].name == name


def test_charges_with_nothing_hidden_are_none_visible():
    assert run(spin_chain(6, HEISENBERG, "Sz")).verdict == "none-visible"
    assert run(spin_chain(6, HEISENBERG, "Sz Sz", generators=["X"])).verdict == "none-visible"


def test_bose_hubbard_is_projective_at_odd_particle_number_only():
    odd, even = (paper(xq.builtin_model("bose-hubbard", sites=8, particles=n)) for n in (3, 4))
    best = odd.solutions[0]
    assert (best.kind, sorted(best.dimensions), best.order) == ("projective", [2, 2, 2, 2, 4], 32)
    assert even.verdict == "none-visible"
    proven = run(xq.builtin_model("bose-hubbard", sites=8, particles=3)).solutions[0]
    assert (proven.kind, proven.dimensions, proven.order) == ("projective", (2, 2, 2, 2, 4), 32)


def test_the_stages_alone_give_what_run_gives():
    settings = {"run.method": "aer", "ensemble.realizations": 20, "measurement.settings": 30}
    settings |= {"evolution.times": [2, 8, 11], "evolution.window": [8, 11]}
    protocol = xq.make_protocol("s3-chain", settings)
    design = xq.design_measurement(protocol)
    shots = xq.sample(design)
    assert {pub.key for pub in xq.build_circuits(design)} == set(shots)
    plateaus = xq.find_plateaus(xq.estimate_correlators(design, shots))
    whole = xq.run(protocol)
    np.testing.assert_array_equal(plateaus.plateau, whole.plateaus.plateau)
    exact = xq.find_plateaus(xq.exact_correlators(design.protocol))
    np.testing.assert_allclose(exact.plateau, whole.baseline.plateau)


def test_exact_curves_alone_give_the_group():
    model = xq.builtin_model("obrien-fendley", sites=4)
    correlators = xq.exact_correlators(xq.make_protocol(model, {"ensemble.realizations": 100}))
    assert best_groups(xq.solve(xq.find_plateaus(correlators)).to_json()) == [(6, 1)]
