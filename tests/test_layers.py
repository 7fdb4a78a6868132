"""Imports point downwards only."""

import ast
from pathlib import Path

import simpact

PACKAGE = Path(simpact.__file__).parent

#: From the top down. Parts on one level do not import one another.
LEVELS = [
    {"__main__"},
    {"cli"},
    {"compat"},
    {"__init__"},
    {"studies"},
    {"simulation"},
    {"analysis"},
    {"outputs"},
    {"runtime", "faststi"},
    {"events"},
    {"formation"},
    {"population"},
    {"config"},
    {"parameters"},
    {"engine", "readers"},
    {"errors", "bundled", "version"},
]
DEPTH = {part: depth for depth, level in enumerate(LEVELS) for part in level}


def imported_parts(source):
    """The parts of the package that a module imports, also inside its functions."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, part, *_ in (f"{name}.__init__".split(".") for name in names):
            if package == "simpact":
                yield part if part in DEPTH else "__init__"


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_every_part_has_a_level():
    assert {part_of(path) for path in PACKAGE.rglob("*.py")} <= DEPTH.keys()


def test_imports_point_downwards():
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {imported}"
        for path in PACKAGE.rglob("*.py")
        # These are installed as packages of their own, above simpact.
        if "top_level" not in path.parts
        for imported in imported_parts(path.read_text(encoding="utf-8"))
        if imported != part_of(path) and DEPTH[imported] <= DEPTH[part_of(path)]
    ]
    assert wrong == []


def test_every_form_of_import_is_seen():
    source = """
import numpy, simpact.cli.main
from simpact import engine, run
def late():
    from simpact.outputs.text import Text
"""
    assert list(imported_parts(source)) == ["cli", "engine", "__init__", "outputs"]
