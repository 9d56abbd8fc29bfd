"""The layout and the imports are those that docs/architecture.md describes."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib import import_module

import pytest

import xsff_qc
from tests.command import ROOT

SOURCE = ROOT / "xsff_qc"
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
PACKAGES = re.findall(r"^\| `(\w+)/` \|", PAGE, re.MULTILINE)
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
    if path.name != "__init__.py"
}


def package_of(module):
    return module.split(".")[1] if module.startswith("xsff_qc.") else None


def offers(package):
    """The module behind each name that a package offers."""
    stub = ast.parse((SOURCE / package / "__init__.pyi").read_text(encoding="utf-8"))
    return {a.name: f"xsff_qc.{package}.{node.module}" for node in stub.body for a in node.names}


def imports(tree):
    """Every (module, name) that is imported: in functions and for annotations too."""
    found, nodes = set(), [tree]
    for node in nodes:
        if isinstance(node, ast.Import):
            found |= {(alias.name, "") for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {(node.module, alias.name) for alias in node.names}
        elif getattr(node, "name", "") != "_repr_html_":
            nodes.extend(ast.iter_child_nodes(node))
    return found


def modules_used_by(module):
    used = set()
    for home, name in imports(TREES[module]):
        if package_of(home) and home.count(".") == 1 and not name.startswith("_"):
            used.add(offers(package_of(home))[name])
        elif package_of(home):
            used.add(home if home in TREES else f"{home}.{name}")
    return used


def test_the_root_holds_only_the_packages_of_the_page():
    entries = {path.name for path in SOURCE.iterdir()} - {"__pycache__"}
    assert entries == {"__init__.py", "py.typed", *PACKAGES}


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_what_those_before_it_offer(package):
    earlier = {f"xsff_qc.{name}" for name in PACKAGES[: PACKAGES.index(package)]}
    for module in (module for module in TREES if package_of(module) == package):
        for home, name in imports(TREES[module]):
            if home.startswith("xsff_qc") and package_of(home) != package:
                assert home in earlier, (module, home)
                assert name in offers(package_of(home)), (module, name)


@pytest.mark.parametrize("package", sorted(set(PACKAGES) - {"_cli"}))
def test_all_that_a_package_offers_exists(package):
    for name, home in offers(package).items():
        assert hasattr(import_module(home), name)


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: modules_used_by(module) for module in TREES}
    assert set(TopologicalSorter(graph).static_order()) == set(TREES)


def test_no_module_imports_the_private_name_of_another():
    for module, tree in TREES.items():
        assert not [n for home, n in imports(tree) if home in TREES and n.startswith("_")], module


def test_no_two_classes_share_a_name():
    classes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name for node in classes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("package", PACKAGES[: PACKAGES.index("circuits")])
def test_the_packages_before_the_circuits_load_without_qiskit(package):
    for module in (module for module in TREES if package_of(module) == package):
        on_loading = [n for n in TREES[module].body if isinstance(n, ast.Import | ast.ImportFrom)]
        homes = {home for node in on_loading for home, _ in imports(node)}
        assert not [home for home in homes if home.startswith("qiskit")]


def test_the_solver_knows_no_model():
    solver = (module for module in TREES if package_of(module) == "bootstrap")
    used = {package_of(other) for module in solver for other in modules_used_by(module)}
    assert used == {"_base", "symmetry", "analysis", "bootstrap"}


@pytest.mark.parametrize("module", ["_branching", "_columns", "_fusion", "_verify"])
def test_the_ring_search_never_reads_the_catalogue(module):
    reached = [f"xsff_qc.bootstrap.rings.{module}"]
    for name in reached:
        reached += modules_used_by(name) - set(reached)
    assert not [name for name in reached if "catalogue" in name]


def test_the_public_api_is_what_the_manual_lists():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    firsts = "".join(re.findall(r"^\| (`[^|]*)\|", page, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", firsts)) == set(xsff_qc.__all__)
    assert all(getattr(xsff_qc, name).__doc__ for name in xsff_qc.__all__)
    assert all(path.name.startswith("_") for path in SOURCE.rglob("*.py"))
