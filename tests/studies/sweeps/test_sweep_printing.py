"""Tables and charts for a paper."""

import functools
import re
import shutil
import subprocess

import pytest

import pepc
from pepc.studies.sweeps.tables.rows import ESTIMATE, NEAR_ZERO, Row


@functools.cache
def descent():
    return pepc.sweep("gd", {"N": [1, 2, 3]}, jobs=1)


def cells(latex):
    return [line.removesuffix(r" \\").split(" & ") for line in latex.split("\n") if line.endswith(r"\\")]


def made_up(count=1):
    outcomes = [(1e-9, "optimal", NEAR_ZERO), (0.5, "inaccurate", ""), (None, "unbounded", "")] * count
    return pepc.Table(
        [
            Row("a_b $ & %", {"kind": f"[{i}] \\x *", "mu": [1, 0.5]}, value, status, None, ESTIMATE, message, {}, "")
            for i, (value, status, message) in enumerate(outcomes)
        ]
    )


def test_a_table_in_latex():
    latex = descent().to_latex(references="L/(4*N + 2)", scale="N")
    assert cells(latex) == [
        ["$N$", "Bound", r"$\frac{L}{4 N + 2}$", r"$N \times \text{bound}$"],
        ["$1$", "$0.166667$", "$0.166667$", "$0.166667$"],
        ["$2$", "$0.100000$", "$0.100000$", "$0.200000$"],
        ["$3$", "$0.0714286$", "$0.0714286$", "$0.214286$"],
    ]
    assert r"on $f(x_{N}) - f(x_{\star})$ for gd, with $L = 1$, $h = 1$. Values are numerical estimates." in latex


def test_series_stand_side_by_side_and_the_command_writes_both_kinds(cli, tmp_path):
    stored, printed = tmp_path / "t.csv", tmp_path / "t.tex"
    command = "sweep", "gd", "--over", "N=1..3", "--over", "L=[1,2]", "--jobs", "1", "-o", stored, "-o", printed
    assert cli(*command).status == cli(*command, "--title", "50% off").status == 0
    assert cells(printed.read_text())[:2] == [["$N$", "$L = 1$", "$L = 2$"], ["$1$", "$0.166667$", "$0.333333$"]]
    assert r"\caption{50\texttt{\symbol{37}} off. Values are" in printed.read_text()
    assert cells(pepc.Table.read(stored).to_latex()) == cells(printed.read_text())

    printed.write_text(mine := printed.read_text().replace(r"\smallskip", r"\label{mine}"))
    assert cli(*command).status == 2
    assert printed.read_text() == mine
    assert "needs --plot" in cli(*command[:-4], "--ylabel", "gap").err


def test_python_writes_latex_by_the_suffix(tmp_path):
    descent().save(tmp_path / "saved.tex")
    pepc.sweep("gd", {"N": [1, 2, 3]}, jobs=1, output=tmp_path / "swept.tex")
    assert (tmp_path / "saved.tex").read_text() == (tmp_path / "swept.tex").read_text() == descent().to_latex()


def test_a_doubtful_value_is_marked():
    latex = made_up().to_latex()
    values = [row[-1] for row in cells(latex)[1:]]
    assert values == [r"$1.00000 \cdot 10^{-9}$${}^{\ddagger}$", r"$0.500000$${}^{\dagger}$", "unbounded"]
    assert "did not reach its usual accuracy" in latex and "cannot be told from 0" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_long_table_with_hostile_text_compiles(tmp_path):
    (tmp_path / "table.tex").write_text(made_up(30).to_latex(references={"a_b}": "1"}, title=r"\end{table} é"), "ascii")
    paper = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}\input{table}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.search("Overfull|too large", (tmp_path / "paper.log").read_text(errors="replace"))


def test_the_labels_of_a_chart():
    def labels(table, **options):
        (axes,) = table.plot(**options).axes
        return axes.get_title(), axes.get_xlabel(), axes.get_ylabel()

    assert labels(descent()) == ("", "N", r"$f(x_{N}) - f(x_{\star})$")
    assert labels(descent().where(N=1), title="T", xlabel="steps", ylabel="$gap") == ("T", "steps", r"\$gap")
    assert labels(made_up())[2] == "bound"
    assert r"\min_{0\leq k\leq N}" in labels(pepc.sweep("subgradient", {"N": [1]}, jobs=1))[2]


@pytest.mark.parametrize("suffix", [".svg", ".pdf", ".png"])
def test_equal_charts_are_equal_files(suffix, tmp_path):
    for name in "ab":
        descent().plot(tmp_path / f"{name}{suffix}")
    assert (tmp_path / f"a{suffix}").read_bytes() == (tmp_path / f"b{suffix}").read_bytes()
