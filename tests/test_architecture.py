"""Imports follow the stages, one way."""

import ast
import graphlib
from pathlib import Path

import pytest

import pepc

ROOT = Path(pepc.__file__).parent
PACKAGES = ["spec", "ir", "lowering", "checker", "tensors", "backends", "proofs", "output", "api", "studies", "cli"]
BASICS = ["version", "errors", "limits", "alarm", "clock", "progress"]
STAGES = [*BASICS, *PACKAGES[:-2], "closed_forms", *PACKAGES[-2:], "__main__"]
SOURCES = sorted(path.relative_to(ROOT) for path in ROOT.rglob("*.py") if path != ROOT / "__init__.py")
MODULES = {tuple(part for part in s.with_suffix("").parts if part != "__init__"): s for s in SOURCES}


def nodes(source):
    return ast.walk(ast.parse((ROOT / source).read_text("utf-8")))


def imported(source):
    for node in nodes(source):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("source", SOURCES, ids=str)
def test_a_module_imports_only_earlier_stages_and_evaluates_no_text(source):
    stage = STAGES.index(source.parts[0].removesuffix(".py"))
    for package, *rest in imported(source):
        if package == "pepc":
            assert rest, "the top package imports every stage"
            assert STAGES.index(rest[0]) <= stage, rest
        assert package not in ("clarabel", "scs")
        assert package != "PEPit" or source == Path("api/importing/pepit_reader.py")
        assert package != "runpy" or source == Path("api/importing/script_runner.py")
        assert rest[:3] != ["api", "importing", "script_runner"] or source == Path("cli/import.py")
        assert rest[:3] != ["api", "importing", "notebooks"] or source == Path("api/importing/script_runner.py")
        assert stage >= STAGES.index("tensors") or package not in ("numpy", "scipy", "picos", "cvxopt")
    called = {
        getattr(node.func, "id", getattr(node.func, "attr", "")) for node in nodes(source) if isinstance(node, ast.Call)
    }
    if source == Path("api/importing/notebooks.py"):  # It is to a notebook what runpy is to a script.
        called.remove("exec")
    assert not called & {"eval", "exec", "sympify", "parse_expr", "lambdify"}


def needed(module):
    names = (rest for package, *rest in imported(MODULES[module]) if package == "pepc")
    return {next(found for n in range(len(rest), 0, -1) if (found := tuple(rest[:n])) in MODULES) for rest in names}


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: needed(module) - {module} for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_statement_for_lean_shares_no_analysis_with_the_checker():
    """Or it would be no second opinion. This holds for all that it imports, however indirectly."""
    reached = {module for module in MODULES if module[:3] == ("output", "lean", "stating")}
    pending = list(reached)
    while pending:
        found = needed(pending.pop()) - reached
        reached |= found
        pending += found
    assert {("output", "lean", "terms"), ("spec", "parser")} <= reached
    shared = {module[0] for module in reached if module[:2] != ("output", "lean")}
    assert shared <= {*STAGES[: STAGES.index("lowering")]}
    assert not any(module[:3] == ("output", "lean", "proving") for module in reached)


def test_the_folders_are_the_stages():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(PACKAGES)
