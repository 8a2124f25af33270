"""Imports run one way, between packages and between modules."""

import ast
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
LAYERS = ["numeric", "identities", "errors", "limits", "output", "results", "terms", "forms", "reading"]
LAYERS += [
    "printing",
    "exact",
    "kernel",
    "search",
    "judge",
    "tasks",
    "notation",
    "shapes",
    "known",
    "page",
    "bridge",
]
LAYERS += ["rules", "proofs", "emitting", "handouts", "report", "session", "grading", "lsp", "api", "cli"]
LAYERS += ["__main__"]


def module_name(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    return name if name.startswith("deriv") else f"deriv.{name}"


MODULES = {
    module_name(p): p for top in ("deriv", "numeric", "identities") for p in (ROOT / top).rglob("*.py")
}


def imports(name):
    """The project's modules that it imports, also inside functions. The package `deriv` only re-exports."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[name].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            found.update(member if member in MODULES else node.module for member in members)
    return found & MODULES.keys() - {"deriv", name}


def layer(name):
    return LAYERS.index(name.removeprefix("deriv.").split(".")[0])


GRAPH = {name: imports(name) for name in MODULES if name != "deriv"}


def test_no_package_imports_from_a_later_one():
    assert [(name, used) for name in GRAPH for used in GRAPH[name] if layer(used) > layer(name)] == []


def test_there_is_no_import_cycle():
    assert set(TopologicalSorter(GRAPH).static_order()) == GRAPH.keys()


def test_the_kernel_and_exact_evaluation_share_only_the_tree():
    for package in ("deriv.kernel", "deriv.exact"):
        used = {other for name in GRAPH if name.startswith(package) for other in GRAPH[name]}
        assert all(other.startswith((package, "deriv.terms")) for other in used)


def test_every_package_is_installed_and_all_under_deriv():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert sorted(listed) == sorted(name for name, path in MODULES.items() if path.name == "__init__.py")
