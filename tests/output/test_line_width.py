"""LaTeX for a column of any width."""

import shutil
import subprocess

import pytest

import pepc


def has_overfull_lines(tex, folder):
    """In two columns of 252pt, as IEEEtran has."""
    page = r"\documentclass[twocolumn]{article}\columnsep=12pt\textwidth=516pt"
    (folder / "paper.tex").write_text(tex.replace(r"\documentclass{article}", page))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=True)
    return "Overfull \\hbox" in (folder / "paper.log").read_text(errors="replace")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("command", [["prove", "ccd"], ["rate", "nesterov", "--over", "N"]])
def test_a_proof_fits_a_narrow_column(command, cli, tmp_path):
    assert has_overfull_lines(cli(*command, "--format", "latex").out, tmp_path)
    assert not has_overfull_lines(cli(*command, "--format", "latex", "--width", "252pt").out, tmp_path)


def test_units():
    proof = pepc.load("gd").prove()
    [narrow] = {proof.render("latex", width=width) for width in ("252pt", "25.2em", "8.857 cm", "3.487in")}
    assert narrow != proof.render("latex")


@pytest.mark.parametrize(
    ("format", "width", "cause"),
    [("latex", "252", "a number with pt"), ("latex", "3cm", "at least 200pt"), ("html", "252pt", "is for LaTeX")],
)
def test_a_bad_width_is_refused_before_the_solve(format, width, cause, cli, monkeypatch):
    monkeypatch.delattr(pepc.Problem, "solve")
    status, _, err = cli("prove", "gd", "--format", format, "--width", width)
    assert status == 2 and cause in err
