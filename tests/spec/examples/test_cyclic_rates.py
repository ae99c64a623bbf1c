"""Each rate from the initial distance in docs/paper.md has a stored certificate, for the bundled spec."""

import re
from pathlib import Path

import pytest

import pepc

DOCS = Path(__file__).parents[3] / "docs"
ROWS = re.findall(r"^\| `(\w+)` \| (\d) \| `(.+?)` \|", (DOCS / "paper.md").read_text("utf-8"), re.MULTILINE)


def statements(spec):
    return [line for line in spec.splitlines() if line and not line.startswith("#")]


def test_the_table_has_each_certificate():
    assert {f"{name}-{p}.json" for name, p, _ in ROWS} == {path.name for path in (DOCS / "theorems").iterdir()} != set()


@pytest.mark.parametrize(("name", "p", "bound"), ROWS)
def test_it_verifies(name, p, bound):
    theorem = pepc.verify(DOCS / "theorems" / f"{name}-{p}.json")
    assert (theorem.bound, theorem.params, theorem.horizon.least) == (bound, {"p": p}, 1)
    assert statements(theorem.spec) == statements(pepc.example_text(name))
