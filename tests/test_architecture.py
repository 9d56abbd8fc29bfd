"""The imports are those that docs/architecture.md describes."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

import xsff_qc
from tests.command import ROOT

SOURCE = ROOT / "xsff_qc"
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
PACKAGES = sorted(p.name for p in SOURCE.glob("[a-z]*") if (p / "__init__.py").exists())
BASE = set(re.findall(r"`(_\w+)`", PAGE[PAGE.index("| Base module") : PAGE.index("## Rules")]))


def imports(path):
    """The modules that a file imports when it runs, so not those for annotations alone."""
    found, nodes = set(), [ast.parse(path.read_text(encoding="utf-8"))]
    for node in nodes:
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found.add(node.module)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes.extend(ast.iter_child_nodes(node))
    return found


def parts_used_by(*paths):
    """The packages and top-level modules that these files import."""
    modules = {module for path in paths for module in imports(path)}
    return {module.split(".")[1] for module in modules if module.startswith("xsff_qc.")}


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_what_the_page_says(package):
    [row] = re.findall(rf"^\| `{package}` \|.*\|(.*)\|$", PAGE, re.MULTILINE)
    used = parts_used_by(*(SOURCE / package).rglob("*.py"))
    assert used - BASE - {package} == set(re.findall(r"`(\w+)`", row))


def test_the_packages_form_no_cycle():
    graph = {name: parts_used_by(*(SOURCE / name).rglob("*.py")) - {name} for name in PACKAGES}
    assert set(TopologicalSorter(graph).static_order()) >= set(PACKAGES)


def test_the_base_modules_import_only_each_other():
    assert parts_used_by(*(SOURCE / f"{name}.py" for name in BASE)) <= BASE


def test_no_module_imports_the_private_name_of_another():
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and "._" in node.module:
                folder = ROOT.joinpath(*node.module.split("."))
                private = [alias.name for alias in node.names if alias.name.startswith("_")]
                assert folder.is_dir() or not private, path


def test_the_page_lists_every_top_level_module():
    modules = {path.stem for path in SOURCE.glob("_[a-z]*")}
    table = PAGE[PAGE.index("| Top-level module") : PAGE.index("## Rules")]
    assert set(re.findall(r"`(_\w+)`", table)) == modules


def test_only_circuits_and_measurement_import_qiskit():
    users = {
        path.relative_to(SOURCE).parts[0]
        for path in SOURCE.rglob("*.py")
        if any(module.startswith("qiskit") for module in imports(path))
    }
    assert users == {"circuits", "measurement"}


@pytest.mark.parametrize("module", ["_branching", "_columns", "_fusion", "_verify"])
def test_the_ring_search_never_reads_the_catalogue(module):
    reached = [f"xsff_qc.bootstrap.{module}"]
    for name in reached:
        path = ROOT / f"{name.replace('.', '/')}.py"
        reached += [m for m in imports(path) if m.startswith("xsff_qc.") and m not in reached]
    assert not [name for name in reached if "catalogue" in name]


def test_the_public_api_is_what_the_manual_lists():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    firsts = "".join(re.findall(r"^\| (`[^|]*)\|", page, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", firsts)) == set(xsff_qc.__all__)
    assert all(getattr(xsff_qc, name).__doc__ for name in xsff_qc.__all__)
    assert all(path.name.startswith("_") for path in SOURCE.rglob("*.py"))
