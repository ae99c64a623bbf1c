"""The command that regenerates the paper, in its quick mode."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_quick_mode_gives_every_figure_and_the_reference_values(tmp_path):
    command = [sys.executable, ROOT / "benchmarks" / "paper.py", "--quick", "--jobs", "1", "-o", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    figures = {path.name for path in tmp_path.iterdir()}
    assert figures == {path.name for path in (ROOT / "docs" / "figures" / "paper").iterdir()} and len(figures) == 8
    assert all(imread(tmp_path / name).std() > 0.05 for name in figures)
    tables = {
        section.splitlines()[0]: [line.strip("| ").split(" | ") for line in section.strip().splitlines()[4:]]
        for section in done.stdout.split("## ")[1:]
    }
    cases = json.loads((ROOT / "tests" / "support" / "reference_values.json").read_text())
    orders = {"".join(map(str, case["set"]["order"])): case["value"] for case in cases if "order" in case["set"]}
    *fixed, random = tables["Four accelerated steps on two blocks"]
    assert len(fixed) == 8
    for names, printed, *computed in fixed:
        assert list(map(float, computed)) == pytest.approx([orders[names[:4]]] * 2, abs=1e-6)
        assert float(computed[0]) == pytest.approx(float(printed), abs=6e-6)
    assert float(random[2]) == pytest.approx(0.112199, abs=1e-6)
    assert float(tables["Optimal constant steps"][0][3]) == pytest.approx(0.9685, abs=5e-4)
    assert float(tables["Descent lemma"][0][1]) == pytest.approx(0.190983, abs=1e-6)
    _, _, _, pairwise, _, lower = tables["Setting ALL"][0]
    assert [float(pairwise), float(lower)] == pytest.approx([0.111546, 0.0750437], abs=1e-6)
