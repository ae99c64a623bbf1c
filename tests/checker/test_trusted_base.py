"""What a verified bound rests on stays small enough to audit."""

import ast
import functools
import json
import subprocess
import sys
from pathlib import Path

import pytest
from places import FIXTURES

MOST_LINES_FOR_A_FINITE_BOUND = 9_000
MOST_FURTHER_LINES = {"general": 4_700, "witness": 800, "chain": 1_200}
MOST_LINES_FOR_THE_MEANS = 3_000
# They read the fractions and polynomials of a certificate's own format, and never see a spec.
MAY_USE_REGULAR_EXPRESSIONS = {"pepc.checker.certificate_file", "pepc.checker.irrational_weights"}
VERIFY = """
import json, sys, pepc
for path in sys.argv[1:]:
    pepc.verify(path)
print(json.dumps({name: module.__file__ for name, module in sys.modules.items() if name.split(".")[0] == "pepc"}))
"""


@functools.cache
def loaded(kind):
    """The source of each module that a fresh process loads to verify all stored certificates of the kind."""
    patterns = {"finite": "certificate-v[123]-*.json", "means": "*-v4-rcd.json", "chain": "chain-*.json"}
    pattern = patterns.get(kind, f"{kind}-v[123]-*.json")
    paths = sorted(FIXTURES.glob(pattern))
    assert paths
    printed = subprocess.run([sys.executable, "-c", VERIFY, *paths], capture_output=True, text=True, check=True).stdout
    return {name: Path(path).read_text("utf-8") for name, path in json.loads(printed).items()}


def lines(sources):
    return sum(len(source.splitlines()) for source in sources)


def test_a_finite_bound_rests_on_few_lines():
    assert lines(loaded("finite").values()) <= MOST_LINES_FOR_A_FINITE_BOUND


@pytest.mark.parametrize("kind", MOST_FURTHER_LINES)
def test_the_other_checkers_add_few_lines(kind):
    further = [source for name, source in loaded(kind).items() if name not in loaded("finite")]
    assert 0 < lines(further) <= MOST_FURTHER_LINES[kind]


def test_the_reading_by_means_adds_few_lines():
    further = [source for name, source in loaded("means").items() if name not in loaded("finite") | loaded("general")]
    assert 0 < lines(further) <= MOST_LINES_FOR_THE_MEANS


def test_a_finite_bound_needs_no_symbols_no_witnesses_and_no_hints():
    apart = (
        "checker.general",
        "checker.witness",
        "checker.chain",
        "lowering.chain",
        "lowering.induction",
        "ir.algebra",
        "spec.hints",
        "tensors",
    )
    assert not [name for name in loaded("finite") if name.removeprefix("pepc.").startswith(apart)]


def imported_packages(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_only_the_grammar_reads_a_spec_with_regular_expressions():
    trusted = loaded("finite") | loaded("general") | loaded("witness") | loaded("means") | loaded("chain")
    users = {name for name, source in trusted.items() if {"re", "regex", "fnmatch"} & set(imported_packages(source))}
    assert users == MAY_USE_REGULAR_EXPRESSIONS
