"""The manual's examples run, and its links lead somewhere."""

import re
import shlex

import matplotlib.pyplot as plt
import pytest
from typer.testing import CliRunner

import xsff_qc as xq
from tests.command import ROOT
from xsff_qc._cli._main import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Examples show the shipped budgets and sizes, which take minutes. Only those are cut here.
SMALL_BUDGET = shlex.split(
    "--set ensemble.realizations=2 --set measurement.settings=8 --set measurement.shots=16 "
    "--set evolution.times=[1,2] --set evolution.window=[1,2]"
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pages_with("python")
def test_python_examples(page):
    namespace = {}
    for block in blocks(page, "python"):
        exec(block, namespace)  # noqa: S102 (the project's own text)
    plt.close("all")
    assert {"xq", "xsff_qc", "define_model"} & set(namespace)


@pages_with("toml")
def test_protocol_examples(page, tmp_path):
    for block in blocks(page, "toml"):
        base = "" if "[model]" in block else '[model]\nname = "xyz"\nsites = 3\n'
        (tmp_path / "example.toml").write_text(base + block, encoding="utf-8")
        assert xq.run("example.toml").verdict in ("hidden-symmetry", "none-visible"), block


def test_plateau_examples(tmp_path):
    examples = blocks(ROOT / "docs" / "plateau-file.md", "json")
    assert examples
    for block in examples:
        (tmp_path / "example.json").write_text(block, encoding="utf-8")
        assert xq.solve(xq.read_plateaus("example.json")).verdict == "hidden-symmetry"


@pages_with("sh")
def test_command_examples(page, monkeypatch):
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program != "xsff":  # installing, tests and benchmarks
            assert program in ("", "make", "source", "pip", "python", "gap"), line
            continue
        samples = {"aer", "submit", "export"} & set(arguments) or "--backend" in arguments
        budget = SMALL_BUDGET if samples and arguments[0] != "plan" else []
        if any(word.startswith("paper-") for word in arguments):
            budget = ["--set", "model.sites=4"]
        done = CliRunner().invoke(app, [*arguments, *budget], catch_exceptions=False)
        assert done.exit_code == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        assert target.startswith("https://") or file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme]
