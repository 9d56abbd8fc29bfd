import io
import subprocess
import sys
from dataclasses import replace
from functools import partial

import pytest
from rich.console import Console

from tests.report import results
from xsff_qc.report._certificate import print_certificate
from xsff_qc.report._progress import progress_bars
from xsff_qc.report._terminal import print_error, print_message, print_result, print_table
from xsff_qc.report._words import one_line


def printed(show, *arguments, width=100, encoding="utf-8", **options):
    file = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    show(*arguments, Console(file=file, width=width, **options))
    file.flush()
    return file.buffer.getvalue().decode(encoding)


print_details = partial(print_result, details=True)


def words(text):
    return [line.split() for line in text.splitlines()]


@pytest.mark.parametrize("build", results.EVERY_KIND)
@pytest.mark.parametrize(("width", "encoding"), [(100, "utf-8"), (24, "ascii"), (60, "cp1252")])
def test_every_result_fits_any_terminal(build, width, encoding):
    result = build()
    brief, whole = (
        printed(show, result, width=width, encoding=encoding)
        for show in (print_result, print_details)
    )
    assert result.verdict in brief and f"Extent: {result.extent}." in brief
    assert max(map(len, (brief + whole).splitlines())) <= width
    assert width < 100 or build is results.awkward or len(brief.splitlines()) <= 30


def test_no_warning_gives_way():
    warnings = tuple(f"Doubt {i} " + "is long " * 60 + "to its end." for i in range(9))
    text = " ".join(printed(print_result, replace(results.noisy(), warnings=warnings)).split())
    assert all(warning in text for warning in warnings)


@pytest.mark.parametrize(
    ("change", "extent"),
    [
        ({}, "all"),
        ({"blocks": (), "dimensions": ()}, "degeneracies"),
        ({"unexplained": (2,), "remainder": results.Remainder((2,), (2,), (3,))}, "part"),
    ],
)
def test_a_certificate_claims_its_extent_and_no_more(change, extent):
    proof = results.s3_certificate()
    proof = replace(proof, count=replace(proof.count, **change))
    text = " ".join(printed(print_certificate, proof).split())
    assert text.endswith(f"Extent: {extent}. {proof.reach}")
    assert "complete" not in text.lower() and "--details" not in text


def test_a_long_list_of_charges_is_cut_unless_details_are_wanted():
    proof = results.lie_and_finite().certificate
    brief = printed(print_certificate, proof)
    assert brief.count("Σ_j") == 4 and "- and 4 more…" in brief and "--details" in brief
    whole = printed(partial(print_certificate, details=True), proof)
    assert whole.count("Σ_j") == 8 and "…" not in whole


def test_raw_corrected_and_exact_values_stand_side_by_side():
    text = printed(print_details, results.noisy())
    assert "K raw  K corrected  K exact" in text
    assert "1  2   4.62 ± 0.17   9.25 ± 0.34    9.125  same spectrum (K at 27.2σ)" in text
    assert "K raw" not in printed(print_result, results.noisy())


def test_a_narrow_terminal_loses_no_number():
    text = " ".join(printed(print_details, results.noisy(), width=30).split())
    assert "K raw: 4.62 ± 0.17; K corrected: 9.25 ± 0.34; K exact: 9.125" in text


def test_the_best_solution_is_given_with_its_tables():
    text = printed(print_details, results.exact())
    assert "S3 = SmallGroup(6, 1)" in text
    assert ["α₂", "2", "0", "−1"] in words(text)
    assert "K exact" not in text


def test_candidates_are_not_presented_as_the_answer():
    text = printed(print_result, results.inconclusive())
    assert "Solution" not in text
    assert "Branching" not in text
    for phrase in ("Candidates", "5 of 40", "no group fits", "incomplete", "9 times as many"):
        assert phrase in text


def test_the_output_ends_with_the_verdict_the_group_and_the_hidden_operator():
    result = results.ruled_out()
    text = printed(print_result, result)
    assert text.splitlines()[-8:] == [
        "Hidden symmetry found (verdict: hidden-symmetry)",
        result.summary,
        f"Extent: {result.extent}. {result.reach}",
        "Candidate: C6 as a magnetic group, from a fit to the plateaus",
        "Hidden operator, from the terms: complex conjugation",
        "",
        "What would settle it",
        f"- {result.advice[0]}",
    ]
    assert ["1", "ruled", "out", "linear", "S3", "6", "3", "1,", "1,", "2"] in words(text)
    assert "SmallGroup(6, 1)" not in text


def test_a_long_list_of_hidden_operators_is_cut():
    lines = printed(print_result, results.lie_and_finite()).splitlines()
    assert lines[-8].startswith("Proven group: SO(3) × S5")
    assert lines[-2:] == ["- the charge Q4", "- and 4 more…"]


def test_labels_stay_text():
    text = printed(print_details, results.awkward(), width=200)
    for label in results.AWKWARD:
        assert [*one_line(label).split(), "1", "5", "5", "1", "no"] in words(text)
    assert "\n".join(f"- {label}" for label in results.AWKWARD[:5]) in text
    assert not set(text) & set("\x1b\x00\u202e")


def test_messages_are_neither_wrapped_nor_interpreted():
    message = "[bold]:smile: " + "long/path " * 9 + "ω\x1b[2J"
    shown = "[bold]:smile: " + "long/path " * 9 + "omega\\x1b[2J\n"
    assert printed(print_message, message, width=20, encoding="ascii") == shown
    assert printed(print_error, message, width=20, encoding="ascii") == "Error: " + shown


def test_errors_go_to_standard_error(capsys):
    print_error("bad")
    assert capsys.readouterr() == ("", "Error: bad\n")


def test_a_table_wraps_its_prose_and_may_be_empty():
    text = printed(print_table, "Protocols", ["name", "title"], [["a", "word " * 12]], width=40)
    assert text.count("word") == 12
    assert max(map(len, text.splitlines())) <= 40
    assert "name" in printed(print_table, "", ["name"], [])


def advance(console):
    with progress_bars(console) as report:
        for done in range(101):
            report("[red] ω", done, 100)


def test_progress_in_a_log_is_one_line_a_stage():
    assert printed(advance) == "[red] ω: 100/100\n"


@pytest.mark.parametrize("width", [80, 8])
def test_progress_on_a_terminal_is_a_bar_that_restores_the_cursor(width):
    options = {"force_terminal": True, "force_interactive": True, "_environ": {"TERM": "xterm"}}
    text = printed(advance, encoding="ascii", width=width, **options)
    assert width < 80 or ("[red] omega" in text and "100/100" in text and "-----" in text)
    assert "\x1b[?25h" in text


def test_printing_imports_nothing_heavy():
    code = (
        "import sys, xsff_qc.report._terminal, xsff_qc.report._proof;"
        "print(*{'matplotlib', 'scipy', 'jinja2', 'qiskit', 'networkx'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
