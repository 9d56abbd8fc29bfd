"""The manual's examples run and print what it says, and its links lead somewhere.

A page's blocks run in order, in one folder. A ``toml`` block that starts with a comment such as
``# potts.toml`` is saved under that name, as is a ``qasm`` block after ``//``.
A ``text`` block is an excerpt of what the last ``sh`` or
``python`` block printed, in which ``...`` stands for anything and line breaks do not count.
"""

import doctest
import inspect
import re
import shlex
from contextlib import redirect_stdout
from importlib import import_module
from io import StringIO
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.testing import CliRunner

import xsff_qc as xq
from tests.command import ROOT
from xsff_qc._cli._main import app

MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "xsff_qc").rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]
# For measurements whose output the page does not state. Their own budgets would take minutes.
SMALL_BUDGET = shlex.split(
    "--set ensemble.realizations=2 --set measurement.settings=8 --set measurement.shots=16 "
    "--set evolution.times=[1,2] --set evolution.window=[1,2]"
)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def has_examples(page):
    return any(language in ("sh", "python", "toml") for language, _ in blocks(page))


def is_excerpt(stated, printed):
    pieces = [" ".join(piece.split()) for piece in stated.split("...")]
    # Each piece is made of whole words, so that "S3" does not pass for "S3xS3".
    words = [rf"(?<!\w){re.escape(piece)}(?!\w)" for piece in pieces if piece]
    return bool(words and re.search(".*?".join(words), " ".join(printed.split())))


def run_commands(text, output_is_stated):
    printed = ""
    for line in text.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program != "xsff":  # installing, tests and benchmarks
            assert program in ("", "make", "source", "pip", "python", "gap"), line
            continue
        samples = {"aer", "submit", "export", "--backend"} & set(arguments)
        if samples and arguments[0] != "plan" and not output_is_stated:
            arguments += SMALL_BUDGET
        if arguments[0] == "run":
            arguments += ["--workers", "1"]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert done.exit_code == 0, (line, done.output)
        printed += done.stdout
    return printed


def run_python(text, namespace):
    with redirect_stdout(StringIO()) as printed:
        exec(text, namespace)  # noqa: S102 (the project's own text)
    plt.close("all")
    return printed.getvalue()


def check_protocol(text):
    named = re.match(r"# (\S+\.toml)\n", text)
    path = Path(named[1] if named else "example.toml")
    path.write_text(text, encoding="utf-8")
    if not named:  # a named one is run by the page's own commands
        assert xq.run(path).verdict in ("hidden-symmetry", "none-visible"), text


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_print_what_the_page_says(page, monkeypatch):
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)
    found, namespace, printed = blocks(page), {}, ""
    for (language, text), (following, _) in zip(found, [*found[1:], ("", "")], strict=True):
        if language == "sh":
            printed = run_commands(text, output_is_stated=following == "text")
        elif language == "python":
            printed = run_python(text, namespace)
        elif language == "toml":
            check_protocol(text)
        elif language == "qasm":
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        elif language == "text":
            assert is_excerpt(text, printed), f"The page says\n{text}\nbut got\n{printed}"


@pytest.mark.parametrize("stated", ["group: S3", "group: S4 ... A", "order 2", "24 ... S4", "..."])
def test_a_wrong_excerpt_is_noticed(stated):
    printed = "group: S4, of\norder 24"
    assert is_excerpt("group: S4 ... of order 24", printed)
    assert not is_excerpt(stated, printed)


def test_plateau_examples():
    examples = [text for kind, text in blocks(ROOT / "docs" / "plateau-file.md") if kind == "json"]
    assert examples
    for text in examples:
        Path("example.json").write_text(text, encoding="utf-8")
        assert xq.solve(xq.read_plateaus("example.json")).verdict == "hidden-symmetry"


@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(import_module(module))
    assert attempted and not failed


def test_every_public_function_has_an_example_that_is_run():
    functions = list(filter(inspect.isfunction, (getattr(xq, name) for name in xq.__all__)))
    assert xq.run in functions
    for function in functions:
        examples = doctest.DocTestParser().get_examples(function.__doc__)
        assert any(f"{function.__name__}(" in e.source for e in examples), function.__name__
        assert any(example.want for example in examples), function.__name__
        assert function.__module__ in MODULES_WITH_EXAMPLES


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: xsff_qc\.(\w+)", page, re.M)) == sorted(xq.__all__)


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
    assert not [page.name for page in MANUAL if f"(docs/{page.name})" not in readme]
