"""The bundled block methods that tuning found."""

import math
import re

import pytest
from places import ROOT

import pepc


def printed_row(K):
    section = (ROOT / "docs" / "paper.md").read_text("utf-8").partition("## Designed methods")[2]
    return [float(cell) for cell in re.search(rf"^\| {K} \|(.*)\|$", section, re.MULTILINE)[1].split("|")[:5]]


@pytest.mark.parametrize("K", range(1, 6))
def test_each_beats_the_simpler_methods_and_has_the_bound_that_is_printed(K):
    theta = 1
    for factor in [4] * (K - 1) + [8]:
        theta = (1 + math.sqrt(1 + factor * theta**2)) / 2
    names = ("ccd", "ccd_best_steps", "ccd_best_memory", "cacd")
    plain, steps, memory, accelerated = values = [pepc.load(name, K=K).solve().value for name in names]
    assert memory < steps < min(plain, accelerated) and 0.83 < memory * theta**2 < 0.88
    row = printed_row(K)
    assert all(-1e-7 < printed - value < 1.1e-6 for printed, value in zip([row[0], *row[2:]], values, strict=True))


@pytest.mark.parametrize("name", ["ccd_best_steps", "ccd_best_memory"])
def test_more_cycles_are_refused(name):
    with pytest.raises(pepc.PepcError, match="from 1 to 5, not for 6"):
        pepc.load(name, K=6)
