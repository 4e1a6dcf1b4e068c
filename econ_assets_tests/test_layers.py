"""Imports run one way, and the package declares what it imports."""

import ast
import re
import sys
import tomllib
from importlib import metadata
from importlib.util import resolve_name

import pytest

import econ_assets
from econ_assets_tests.workplace import REPOSITORY

PACKAGE = REPOSITORY / "econ_assets"
STUDIES = sorted(path.parent.name for path in PACKAGE.glob("studies/*/study.py"))
MAY_IMPORT = {
    "cli": {"definitions", "graph", "exhibits", "readers", "starter"},
    "definitions": {"graph"},
    "studies": {"graph", "exhibits", "methods", "readers"},
    "graph": {"exhibits", "readers"},
    "exhibits": {"methods", "readers"},
    "methods": {"readers"},
    "readers": set(),
}


def imports_of(path):
    package = ".".join(path.relative_to(REPOSITORY).parts[:-1])
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package).split(".")
            yield from ([*home, alias.name] for alias in node.names)


IMPORTS = [
    (path.relative_to(PACKAGE).with_suffix("").parts, name)
    for path in sorted(PACKAGE.rglob("*.py"))
    for name in imports_of(path)
]
OURS = [(where, name[1:]) for where, name in IMPORTS if name[0] == "econ_assets" and name[1:]]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = {layer, "errors", *MAY_IMPORT[layer]}
    assert [(where, name) for where, name in OURS if where[0] == layer and name[0] not in allowed] == []


def test_no_study_imports_another():
    assert len(STUDIES) == 5
    assert [
        (where, name) for where, name in OURS if where[0] == name[0] == "studies" and where[1] != name[1]
    ] == []


def test_the_graph_knows_no_study_by_name():
    assert [
        path for path in PACKAGE.glob("graph/**/*.py") if re.search("|".join(STUDIES), path.read_text())
    ] == []


def test_only_the_orchestration_imports_dagster():
    places = {where[:2] for where, name in IMPORTS if name[0].startswith("dagster")}
    assert places == {("definitions",), ("graph", "orchestration")}


def test_every_imported_library_is_a_declared_dependency():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    lines = project["dependencies"] + project["optional-dependencies"]["cluster"]
    declared = {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in lines}
    providers = metadata.packages_distributions()
    libraries = {name[0] for _, name in IMPORTS} - {"econ_assets", *sys.stdlib_module_names}
    assert [
        m for m in libraries if not declared & {n.lower().replace("-", "_") for n in providers.get(m, [m])}
    ] == []


def test_every_public_name_exists():
    assert all(callable(getattr(econ_assets, name)) for name in econ_assets.__all__)
