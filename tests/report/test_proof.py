"""What the report says of a certificate, a Gram matrix, and each solution's standing."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest

import xsff_qc
from tests.report import results
from tests.report.test_tables import texts
from xsff_qc.bootstrap import NamedGroup, Search
from xsff_qc.report._contents import gather_tables
from xsff_qc.report._export import to_csv, to_latex
from xsff_qc.report._gram import commutant_dimension, depth_table, gram_table
from xsff_qc.report._proof import (
    block_table,
    generator_table,
    proof_facts,
    size_table,
    verdict_facts,
)
from xsff_qc.report._solutions import solution_facts, solution_tables
from xsff_qc.report._standing import answer_facts, solution_title
from xsff_qc.symmetry import Subgroup


@pytest.mark.parametrize(
    ("build", "title"),
    [
        (results.proven, "Proven group: S3 (linear)"),
        (results.incomplete, "Proven part: S3 (linear)"),
        (results.lie_and_finite, "Proven group: SO(3) × S5 (Lie group)"),
        (results.large_group, "Proven group: a group of order 300 (linear)"),
        (results.random_circuits, "Fit 1: S3 (linear)"),
        (results.noisy, "Candidate 1: S3 (linear)"),
        (results.ruled_out, "Ruled-out fit 1: S3 (linear)"),
        (results.inconclusive, "Unconfirmed candidate 1: S3 (linear)"),
    ],
)
def test_a_title_gives_the_whole_name_and_its_standing(build, title):
    assert solution_title(build(), 0) == title


def test_groups_that_one_solution_cannot_tell_apart_are_all_named():
    d4, q8 = NamedGroup("D4", (8, 3)), NamedGroup("Q8", (8, 4))
    result = replace(results.noisy(), search=Search((replace(results.S3, groups=(d4, q8)),)))
    assert solution_title(result, 0) == "Candidate 1: D4 or Q8 (linear)"
    groups = "D4 = SmallGroup(8, 3)\nQ8 = SmallGroup(8, 4)"
    assert solution_facts(result, 0) == [("Groups", groups)]


def test_the_answer_counts_the_other_fits_that_survive():
    assert answer_facts(results.exact())[0][1].endswith("1 other solution also fits")
    assert "other" not in answer_facts(results.ruled_out())[0][1]
    assert answer_facts(results.inconclusive()) == []


def test_a_group_without_irreps_or_tables_says_why():
    none, many, lie = results.large_group(0), results.large_group(), results.lie_and_finite()
    assert solution_tables(none, 0) == solution_tables(lie, 0) == {}
    assert list(dict(solution_facts(none, 0))) == ["Order", "Irreps"]
    assert list(solution_tables(many, 0)) == ["branching"]
    assert "300 irreps" in dict(solution_facts(many, 0))["Character table"]
    assert dict(solution_facts(lie, 0))["Finite part"] == "S5 = SmallGroup(120, 34)"


def test_multiplets_of_the_algebra_are_not_passed_off_as_the_whole_groups():
    result = results.lie()
    assert "alone" not in solution_tables(result, 0)["multiplets"].note
    result = replace(result, search=Search((replace(result.solutions[0], order=2),)))
    assert "SO(4) alone" in solution_tables(result, 0)["multiplets"].note


def test_a_lie_branching_over_a_finite_part_of_n_says_what_it_counts():
    result = results.lie()
    assert "finite part of N" not in solution_tables(result, 0)["branching"].note
    spread = replace(result.solutions[0], branching=2 * result.solutions[0].branching)
    result = replace(result, search=Search((spread,)))
    assert "finite part of N" in solution_tables(result, 0)["branching"].note


def test_the_extent_at_another_size_names_that_size():
    proof = results.s3_certificate()
    result = replace(
        results.proven(), certificate=replace(proof, count=None, other_sizes=(proof.count,))
    )
    extent = dict(proof_facts(result))["Extent"]
    assert extent.startswith("other-size. ") and "2 sites" in extent


def test_generators_are_marked_hidden_or_declared():
    assert [row[:3] for row in texts(generator_table(results.proven()))] == [
        [results.HIDDEN, "hidden", "unitary operation"],
        ["X on every site", "declared as X", "unitary operation"],
        ["complex conjugation", "not declared", "anti-unitary operation"],
    ]
    assert texts(generator_table(results.ruled_out()))[0][1:3] == [
        "hidden",
        "anti-unitary operation",
    ]


def test_long_hidden_operators_give_way_but_one_is_always_shown():
    long, shown = "x" * 400, "x" * 299 + "…"
    assert verdict_facts(replace(results.proven(), hidden=(long,)))[-1][1] == shown
    fact = verdict_facts(replace(results.proven(), hidden=(long, "a", "b")))[-1]
    assert fact == ("Hidden operators", f"{shown}\nand 2 more…")


def test_blocks_completeness_and_growth():
    assert texts(block_table(results.ruled_out()))[1] == ["1", "1", "3", "1", "c, with no. 2"]
    assert dict(proof_facts(results.proven()))["Extent"].startswith("all. ")
    assert not size_table(results.proven()).rows
    facts = dict(proof_facts(results.incomplete()))
    assert facts["Extent"].startswith("part. ")
    assert facts["Unexplained"] == "1 block of dimension 2"
    assert size_table(results.incomplete()).rows == ((2, 6, 3, "fall short"), (3, 26, 3, ""))


def test_a_real_run_shows_its_own_certificate():
    result = xsff_qc.run("chiral-clock", workers=1)
    assert verdict_facts(result)[-1] == ("Hidden operator", "complex conjugation")
    assert sorted(row[-1][0] for row in block_table(result).rows) == ["a", "c", "c"]
    assert sum(row[1] * row[2] for row in block_table(result).rows) == 9


def test_the_gram_table_gives_each_integer_or_those_left_open():
    table = gram_table(results.random_circuits())
    assert table.header[2:] == ("raw", "corrected", "bias bound", "integer", "N alone", "exact")
    assert texts(table)[0] == ["0", "0", "1.03 ± 0.10", "2.06 ± 0.10", "0.02", "2", "1", "2.001"]
    assert texts(table)[1][:2] == ["1", "2"]
    starved = {row[:2]: row[-3] for row in gram_table(results.starved_circuits()).rows}
    assert (starved["0", "0"], starved["0", "1"]) == ("1 to 3", "0 or 1")


def test_the_trace_weighs_each_sector_by_its_dimension():
    s3 = Subgroup(("A", "B", "E"), results.S3.characters, np.array(results.S3.class_sizes))
    result = results.by_depth(s3, np.eye(3))
    assert commutant_dimension(result) == 6
    assert texts(depth_table(result))[-1][2:] == ["6.97 ± 0.30", "6.011", "in the window"]
    assert commutant_dimension(results.starved_circuits()) is None


@pytest.mark.parametrize("name", ["generators", "blocks", "gram"])
def test_names_stay_text_in_the_exports(name):
    table = gather_tables(results.awkward())[name]
    cells = [cell for row in csv.reader(io.StringIO(to_csv(table))) for cell in row]
    assert any(cell.endswith("=1+1") for cell in cells)
    assert not any(cell.startswith("=") or "\x1b" in cell for cell in cells)
    latex = to_latex(table)
    assert latex.isascii()
    assert r"\$\textbackslash{}frac\{\$" in latex
