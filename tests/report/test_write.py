import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser
from pathlib import Path

import pytest

from tests.report import results
from xsff_qc._base._errors import RunError
from xsff_qc.report._html import result_fragment
from xsff_qc.report._words import one_line
from xsff_qc.report._write import write_report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# A report takes seconds to draw, so kinds that no other test here draws wait for the slow tests.
RARE = (
    results.one_sector,
    results.projective,
    results.lie,
    results.lie_and_finite,
    results.large_group,
)
COMMON = [build for build in results.EVERY_KIND if build not in RARE]


class Page(HTMLParser):
    """The tags, attributes and text that a browser would find."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(re.sub(r"<style>.*?</style>", "", html, flags=re.DOTALL))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    @cache
    def write(build):
        return write_report(build(), tmp_path_factory.mktemp(build.__name__))

    return write


def read(path):
    return Page(path.read_text(encoding="utf-8"))


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "build", [*COMMON, *(pytest.param(build, marks=pytest.mark.slow) for build in RARE)]
)
def test_every_page_is_small_self_contained_and_links_all_its_files(written, build):
    path = written(build)
    page = read(path)
    assert path.stat().st_size < 1.5e6
    assert not {"script", "link", "iframe"} & set(page.tags)
    assert all(value.startswith("data:") for name, value in page.attributes if name == "src")
    ids = {f"#{value}" for name, value in page.attributes if name == "id"}
    links = {value for name, value in page.attributes if name == "href"}
    assert links - ids == files(path.parent) - {"report.html"}


def test_the_verdict_comes_first_and_the_evidence_follows(written):
    result, path = results.exact(), written(results.exact)
    phrases = [
        result.summary,
        result.caveats[0],
        "Cross spectral form factor",
        "Level statistics",
        "Do two sectors share levels?",
        "Character table",
        "Fusion rules",
        "N is the whole unitary group.",
        "No fusion ring fits.",
        "xsff run protocol.toml",
        "numpy 2.4",
        "sites = 6",
    ]
    places = [read(path).text.index(phrase) for phrase in phrases]
    assert places == sorted(places)
    assert re.search(r"Seed\s+0\b", read(path).text)
    for name in ("xsff", "plateaus", "quotient-graph", "branching"):
        assert (path.parent / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (path.parent / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_proven_page_leads_with_the_proof_and_speaks_of_no_search(written):
    text = read(written(results.proven)).text
    phrases = [results.HIDDEN, "Fusion rules", "Generators", "Blocks at 2", "Plateaus within"]
    places = [text.index(phrase) for phrase in phrases]
    assert places == sorted(places)
    assert "only a diagnostic" in text
    assert not re.search("search|Candidate|Random circuits", text)


def test_the_page_opens_and_draws_the_best_fit_that_is_not_ruled_out(written):
    path = written(results.ruled_out)
    html = path.read_text(encoding="utf-8")
    (opened,) = re.findall(r'<details class="solution" open>(.*?)</details>', html, re.DOTALL)
    assert "Candidate 2: C6" in opened
    assert "figures/branching.png" in opened
    assert "Ruled-out fit 1: S3" in html
    for name in files(path.parent):
        if name.startswith("tables/solution-"):
            first_row = (path.parent / name).read_text(encoding="utf-8").split("\\\\")[0]
            assert ("ruled out" in first_row) == name.startswith("tables/solution-1")


def test_random_circuits_have_no_plateaus_unless_they_are_joined_to_some(written):
    alone, both = (files(written(b).parent) for b in (results.random_circuits, results.joined))
    assert {"figures/xsff.png", "tables/gram.csv", "tables/depths.csv"} <= alone & both
    assert {"figures/depths.png", "figures/plateaus.png", "tables/pairs.csv"} <= both - alone
    assert "plateau" not in read(written(results.random_circuits)).text.replace(
        "The plateaus call", ""
    )


def test_an_inconclusive_page_has_candidates_only_and_says_what_it_left_out(written):
    page = read(written(results.inconclusive))
    assert "Solution" not in page.text
    assert ("open", None) not in page.attributes
    for phrase in ("Unconfirmed candidate 1", "Only 8 of 40", "time limit", "9 times as many"):
        assert phrase in page.text


def test_labels_stay_text_on_the_page_and_in_jupyter(written):
    fragment = result_fragment(results.awkward())
    for page in (read(written(results.awkward)), Page(fragment)):
        assert "script" not in page.tags
        assert {one_line(label) for label in results.AWKWARD} <= set(page.texts)
        assert {one_line(f"declared as {label}") for label in results.AWKWARD} <= set(page.texts)
        assert not set(page.text) & set("\x1b\x00\u202e")
    assert "mathjax_ignore" in fragment


def test_commands_are_code_and_other_backticks_are_text():
    result = results.exact()
    title = "`xsff <b>` and `"
    advice = ("Sector `a is `<i>`. Try `xsff run <script> --out a&b`, or `--time-limit`.",)
    about = replace(result.provenance, title=title)
    html = result_fragment(replace(result, advice=advice, provenance=about))
    code = re.findall("<code>(.*?)</code>", html)
    assert code == ["xsff run &lt;script&gt; --out a&amp;b", "--time-limit"]
    assert {title, "Sector `a is `<i>`. Try "} <= set(Page(html).texts)


def test_the_page_jupyter_and_the_exports_give_the_extent(written):
    result, path = results.proven(), written(results.proven)
    tables = [(path.parent / f"tables/answer.{end}").read_text("utf-8") for end in ("csv", "tex")]
    for text in (read(path).text, Page(result_fragment(result)).text, *tables):
        assert "Extent" in text and result.reach in text


@pytest.mark.parametrize("build", results.EVERY_KIND)
def test_the_jupyter_fragment_is_brief_and_styles_only_itself(build):
    result = build()
    fragment = result_fragment(result)
    assert len(fragment) < 40_000
    assert "table" in Page(fragment).tags
    assert ("Branching matrix" in fragment or "Finite part" in fragment) == (
        result.verdict == "hidden-symmetry"
    )
    rules = re.findall(r"([^{}]+)\{", re.search("<style>(.*)</style>", fragment, re.DOTALL)[1])
    assert all(part.strip().startswith(".xsff") for rule in rules for part in rule.split(","))


@pytest.mark.parametrize(
    "builds", [COMMON, pytest.param(results.EVERY_KIND, marks=pytest.mark.slow)]
)
def test_a_new_report_removes_its_stale_files_and_no_others(builds, written, tmp_path):
    for build in builds:
        shutil.copytree(written(build).parent, tmp_path, dirs_exist_ok=True)
    mine = {"figures/mine.pdf", "tables/plateaus-edited.tex", "result.json"}
    for name in mine:
        (tmp_path / name).write_text("mine")
    write_report(results.unsolved(), tmp_path)
    assert mine <= files(tmp_path)
    left = files(tmp_path) - mine
    assert left == files(written(results.unsolved).parent)
    for name in left:
        assert (tmp_path / name).read_bytes() == (
            written(results.unsolved).parent / name
        ).read_bytes()


def test_a_folder_that_cannot_be_written_is_a_run_error(tmp_path):
    (tmp_path / "figures").write_text("a file")
    with pytest.raises(RunError, match="Cannot write"):
        write_report(results.unsolved(), tmp_path)


def test_writing_leaves_matplotlib_as_it_was(tmp_path):
    code = (
        "import sys, matplotlib; from tests.report import results;"
        "from xsff_qc.report._write import write_report;"
        "matplotlib.rcParams['text.usetex'] = True; before = dict(dict.items(matplotlib.rcParams));"
        "write_report(results.projective(), sys.argv[1]);"
        "assert dict(dict.items(matplotlib.rcParams)) == before;"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    root = Path(__file__).parents[2]
    assert subprocess.run([sys.executable, "-c", code, tmp_path], cwd=root).returncode == 0


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_chromium_pictures_load_and_nothing_overflows_a_phone(written, tmp_path):
    builds = (results.joined, results.crowded, results.awkward)
    frames = "".join(
        f'<iframe width="{width}" src="{written(build).as_uri()}"></iframe>'
        for build in builds
        for width in (360, 1200)
    )
    measure = """onload = () => { document.title = JSON.stringify(
        [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
            page.querySelectorAll("details").forEach(part => part.open = true);
            const [left, right] = page.querySelectorAll(".panels div");
            return [page.documentElement.scrollWidth - page.documentElement.clientWidth,
                    [...page.images].filter(image => image.naturalWidth).length,
                    left.offsetHeight > 200, right.offsetTop > left.offsetTop];
        })) }"""
    (tmp_path / "frames.html").write_text(f"<script>{measure}</script>{frames}")
    flags = [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
        "--disable-background-networking", "--disable-component-update",
        "--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom",
    ]  # fmt: skip
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [CHROMIUM, *flags, (tmp_path / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    found = json.loads(re.search("<title>(.*?)</title>", dom)[1])
    assert found == [[0, 3, True, True], [0, 3, True, False]] * len(builds)
