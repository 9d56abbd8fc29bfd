import csv
import io
import shutil
import subprocess

import pytest

from tests.report import results
from xsff_qc.report._contents import gather_tables
from xsff_qc.report._export import latex_text, to_csv, to_latex
from xsff_qc.report._table import Quantity, Table


def read(table):
    """Read the CSV back: quoted fields as text, and the others as numbers."""
    return list(csv.reader(io.StringIO(to_csv(table)), quoting=csv.QUOTE_NONNUMERIC))


def named(result):
    return {name: table for name, table in gather_tables(result).items() if table.rows}


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+1", "@SUM(A1)", " =1", "＝1+1"])
def test_csv_disarms_formulas_in_cells_and_headers(text):
    table = Table("t", "", (text, text), ((text, Quantity(-1.5, 0.25)),))
    safe = f"'{text}"
    assert read(table) == [[safe, safe, f"{safe} stderr"], [safe, -1.5, 0.25]]


@pytest.mark.parametrize("text", ["-1", "+", "[0,1]", 'a"b', "x;=1+1", "01"])
def test_csv_leaves_other_text_alone(text):
    assert read(Table("t", "", ("a", "b"), ((text, -2),)))[1] == [text, -2]


def test_csv_holds_the_plateaus_at_full_precision():
    result = results.noisy()
    header, *rows = read(named(result)["plateaus"])
    assert header[:3] == ["sector", "0", "0 stderr"]
    assert [row[1::2] for row in rows] == result.plateaus.plateau.tolist()
    assert [row[2::2] for row in rows] == result.plateaus.stderr.tolist()


def test_csv_is_whole_where_latex_is_cut():
    table = named(results.crowded())["constraints-overlap"]
    assert len(read(table)) == 1 + 81 * 80 // 2
    assert "Showing 120 of 3,240 rows." in to_latex(table)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a_b%", r"a\_b\%"),
        (r"$\frac{", r"\$\textbackslash{}frac\{"),
        ("[0,1]", "{[}0,1{]}"),
        ("−ω²", r"$-$$\omega$$^{2}$"),
        ("(1+√5)/2", r"(1+$\sqrt{5}$)/2"),
        ("α₁₂", r"$\alpha$$_{12}$"),
        ("Schrödinger", r"Schr\"{o}dinger"),
    ],
)
def test_latex_escapes(text, latex):
    assert latex_text(text) == latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_with_no_package(tmp_path):
    codes = [*range(0x500), *range(0x2000, 0x2330), 0x27E8, 0x27E9, 0xD800, 0x1F600]
    texts = ["".join(map(chr, codes[i : i + 40])) for i in range(0, len(codes), 40)]
    texts += ["*", "[1pt]", "ω̄", "ζ₇³+ζ₇⁻¹", "²³₁₂²", "√"]
    tables = [Table("t", texts[0], ("[", "*"), tuple((text, text) for text in texts))]
    for build in (results.awkward, results.noisy, results.exact, results.crowded):
        tables += named(build()).values()
    body = "\n\\clearpage\n".join(map(to_latex, tables))
    assert body.isascii()
    (tmp_path / "a.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=nonstopmode", "a"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout[-2000:]
