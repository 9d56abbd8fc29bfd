"""The decision, on evidence that is written down. No model is built and nothing is solved."""

import re
from itertools import combinations
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest

from tests.command import ROOT
from xsff_qc.bootstrap import FiniteSolution, NamedGroup, Search, SearchLimits
from xsff_qc.verdict import _table
from xsff_qc.verdict._decide import decide
from xsff_qc.verdict._evidence import DataFact, Evidence, Fit, Observations, TermEvidence, TermFact

TABLES = _table.FROM_DATA, _table.FROM_TERMS, _table.BESIDE_TERMS
ROW = r"^\| ([a-z-]+) \| ([^|]*)\| `([a-z-]+)` \| `?(\w+|–)`? \| `?([a-z-]+|–)`? \|$"
MANUAL = [
    (case, tuple(re.findall("`(.+?)`", facts)), verdict, *(None if v == "–" else v for v in rest))
    for case, facts, verdict, *rest in re.findall(
        ROW, (ROOT / "docs" / "decision.md").read_text(encoding="utf-8"), re.MULTILINE
    )
]
PLATEAUS = SimpleNamespace(benchmark=np.ones(1), plateau=np.ones((1, 1)))
Z1, Z2, Z3 = (NamedGroup(f"Z{n}", (n, 1)) for n in (1, 2, 3))
Z4, V4 = NamedGroup("Z4", (4, 1)), NamedGroup("Z2 x Z2", (4, 2))


def abelian(*groups):
    order = groups[0].small_group_id[0]
    return FiniteSolution("linear", order, (1,) * order, np.ones((1, order), int), groups, "named")


def terms_of(*facts, extent="all", group=Z2, **more):
    order = group.small_group_id[0]
    certificate = SimpleNamespace(
        group=SimpleNamespace(name=group.name, order=order, small_group_id=group.small_group_id),
        charges=(),
        antiunitary=False,
        complete={"all": True, "degeneracies": True, "part": False}.get(extent),
        commutant_dimension=order,
    )
    hidden = ("an operator",) * (order > 1)
    return TermEvidence(frozenset(facts), extent, certificate, hidden, abelian(group), **more)


def answer(data=(), fits=(abelian(Z2),), terms=None, exact=False, circumstances=()):
    fit = Fit("gram", frozenset(data), PLATEAUS, None, Search(tuple(fits)))
    seen = Observations(PLATEAUS, frozenset(circumstances))
    return decide(Evidence(seen, SearchLimits(), fit, terms, exact))


def outcome(found):
    return found.case, found.verdict, found.support, found.extent


COUNT = ("excess", "fit", "counted")


def test_the_manual_shows_the_tables():
    assert [tuple(rule) for table in TABLES for rule in table] == MANUAL


@pytest.mark.parametrize("row", MANUAL[: len(TABLES[0])], ids=lambda row: row[0])
def test_data_alone_give_each_row_of_the_manual(row):
    assert outcome(answer(row[1])) == (row[0], *row[2:])


@pytest.mark.parametrize("row", MANUAL[len(TABLES[0]) : -len(TABLES[2])], ids=lambda row: row[0])
def test_the_terms_give_each_row_of_the_manual(row):
    terms = terms_of(*row[1], extent="other-size", block_fits=(abelian(Z4),))
    assert outcome(answer(terms=terms, exact=True)) == (row[0], *row[2:4], row[4] or "other-size")


NOTHING = terms_of(group=Z1)


@pytest.mark.parametrize(
    ("data", "fit", "terms", "expected"),
    [
        (COUNT, Z3, terms_of("operators"), ("ruled-out", "inconclusive", "part")),
        (COUNT, Z3, NOTHING, ("ruled-out", "inconclusive", "unchecked")),
        (
            COUNT,
            Z4,
            terms_of("blurred", extent="unchecked"),
            ("blurred", "inconclusive", "unchecked"),
        ),
        (COUNT, Z2, terms_of("operators"), ("confirmed", "hidden-symmetry", "all")),
        (
            COUNT,
            Z4,
            terms_of("operators", extent="unchecked"),
            ("allowed", "hidden-symmetry", "unchecked"),
        ),
        (("counted",), Z1, terms_of("operators"), ("unseen", "none-visible", "part")),
        (("counted",), Z1, NOTHING, ("both-nothing", "none-visible", "all")),
        ((), Z1, terms_of("several", group=Z1), ("nothing-in-data", "none-visible", "unchecked")),
        (("unsettled",), Z2, terms_of("operators"), ("open-but-hidden", "inconclusive", "part")),
        (("unsettled",), Z1, NOTHING, ("open", "inconclusive", "unchecked")),
    ],
)
def test_data_beside_a_certificate(data, fit, terms, expected):
    found = answer(data, [abelian(fit)], terms)
    assert (found.case, found.verdict, found.extent) == expected


def test_a_certificate_with_no_operator_confirms_no_count():
    terms = terms_of("more", "block-fit", extent="part", group=Z1, block_fits=(abelian(Z2),))
    assert outcome(answer(COUNT, terms=terms)) == ("allowed", "hidden-symmetry", "counted", "part")


@pytest.mark.parametrize("extent", ["all", "part", "unchecked"])
def test_no_group_is_offered_that_cannot_hold_the_operators(extent):
    found = answer(COUNT, [abelian(Z3)], terms_of("operators", extent=extent))
    assert (found.verdict, found.ruled_out) == ("inconclusive", (0,))


def test_what_is_ruled_out_comes_last_even_within_one_solution():
    found = answer(COUNT, [abelian(Z3), abelian(Z4, V4)], terms_of("operators", group=V4))
    assert [solution.groups for solution in found.solutions] == [(V4,), (Z3,), (Z4,)]
    assert (found.verdict, found.ruled_out) == ("hidden-symmetry", (1, 2))


def subsets(facts):
    return (chosen for size in range(5) for chosen in combinations(facts, size))


def test_no_facts_give_a_count_or_a_candidate_the_extent_all():
    assert {answer(facts).extent for facts in subsets(get_args(DataFact))}.isdisjoint(
        {"all", "other-size"}
    )
    for facts in subsets(get_args(TermFact)):
        found = answer(terms=terms_of(*facts, block_fits=(abelian(Z4),)), exact=True)
        assert found.extent != "all" or (found.support == "proven" and "more" not in facts)


@pytest.mark.parametrize(
    ("extent", "facts", "circumstances", "expected"),
    [
        ("all", ["leftover"], [], "all"),
        ("other-size", ["leftover"], [], "part"),
        ("all", [], ["one-period"], "all"),
        ("all", ["leftover"], ["terms-parted"], "part"),
        ("all", [], ["terms-parted"], "unchecked"),
        ("all", [], ["lost-in-layers"], "part"),
    ],
)
def test_the_two_last_rules(extent, facts, circumstances, expected):
    terms = terms_of("operators", *facts, extent=extent)
    assert answer(terms=terms, exact=True, circumstances=circumstances).extent == expected
