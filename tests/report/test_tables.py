from dataclasses import replace

import numpy as np

from tests.report import results
from xsff_qc.bootstrap import NamedGroup
from xsff_qc.report._evidence import constraint_tables, pair_table, sector_table
from xsff_qc.report._solutions import overview_table, solution_facts, solution_tables
from xsff_qc.report._table import cell_text


def texts(table):
    return [[cell_text(cell) for cell in row] for row in table.rows]


def test_the_tables_of_s3():
    tables = solution_tables(results.exact(), 0)
    assert texts(tables["fusion"])[2] == ["α₂", "α₂", "α₂", "α₀ + α₁ + α₂"]
    assert texts(tables["characters"])[0] == ["class size", "1", "3", "2"]
    assert tables["branching"].rows[1:] == (("0", 1, 1, 0), ("1", 0, 0, 1), ("2", 0, 0, 1))


def test_a_corepresentation_shows_its_wigner_types():
    tables = solution_tables(results.exact(), 1)
    assert ("Wigner type", "a", "c") in tables["branching"].rows
    assert texts(tables["fusion"])[1][2] == "2α₀ + α₁"
    assert "magnetic classes" in tables["characters"].note


def test_characters_are_exact_where_the_solver_wrote_them():
    omega = np.exp(2j * np.pi / 3)
    solution = replace(
        results.S3,
        characters=np.array([[1, 1, 1], [1, omega, -omega], [2, (1 + 5**0.5) / 2, -1]]),
        character_text=(("1", "1", "1"), ("1", "ω", "-ω"), ("2", "(1+√5)/2", "-1")),
    )
    table = solution_tables(results.assemble(results.exact().plateaus, [solution]), 0)["characters"]
    assert texts(table)[2:] == [["α₁", "1", "ω", "−ω"], ["α₂", "2", "(1+√5)/2", "−1"]]


def test_a_projective_solution_names_extensions_and_has_no_ring():
    result = results.projective()
    assert list(solution_tables(result, 0)) == ["branching"]
    assert texts(overview_table(result))[0][3] == "a group of order 8, acting projectively"
    assert "G7 = SmallGroup(16, 7)" in dict(solution_facts(result, 0))["Central extensions"]


def test_a_projective_group_is_named_before_its_extensions():
    result = results.projective()
    solution = replace(result.solutions[0], quotients=(NamedGroup("Z2 x Z2", (4, 2)),))
    result = results.assemble(result.plateaus, [solution])
    assert texts(overview_table(result))[0][3] == "Z2 x Z2, acting projectively"
    assert solution_facts(result, 0)[0] == ("Group", "Z2 x Z2 = SmallGroup(4, 2)")


def test_an_empty_sector_is_unknown_not_zero():
    result = results.projective()
    assert texts(sector_table(result))[2] == ["c", "1", "0", "", "", "empty"]
    assert [row[:2] for row in pair_table(result).rows] == [("a", "b")]
    assert texts(solution_tables(result, 0)["branching"])[-1][0] == "d (empty)"


def test_a_lie_solution_lists_roots_and_multiplets():
    result = results.lie()
    assert dict(solution_facts(result, 0))["Roots"] == "(1, 0), (−1, 0), (0, 2), (0, −2)"
    assert ("(1/2, 1/2)", 4, 16) in solution_tables(result, 0)["multiplets"].rows


def test_a_candidate_says_so_in_each_of_its_tables():
    assert all(
        "unconfirmed" in t.title for t in solution_tables(results.inconclusive(), 0).values()
    )
    assert all("unconfirmed" not in t.title for t in solution_tables(results.exact(), 0).values())


def test_each_constraint_has_its_significance():
    result = results.noisy()
    tables = constraint_tables(result)
    assert sum(len(table.rows) for table in tables) == len(result.constraints.evidence) == 9
    assert texts(tables[0])[0][:5] == ["1", "2", "yes", "9.25 ± 0.34", "27.2σ"]


def test_among_thousands_of_pairs_the_telling_ones_come_first():
    result = results.crowded()
    assert [row[-1] for row in pair_table(result).rows[39:41]] == [
        "same spectrum",
        "no shared levels",
    ]
    assert [row[2] for row in constraint_tables(result)[0].rows[39:41]] == ["yes", "no"]
