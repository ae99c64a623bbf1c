"""A theorem by means says what is random, what is independent and for which counts it holds, in every format."""

import functools
import json
import re
import shutil
import subprocess

import means_specs
import pytest
from means_specs import BIASED_WORKERS, LOOPLESS, NOISY, SAGA, SHRINKING, UNBIASED_WORKERS

import pepc

TYPESET = ("latex", "markdown", "html")


@functools.cache
def for_all_blocks():
    return pepc.parse(SHRINKING).rate("N", for_all={"p": "2..inf", "h": "0..2"}, claim="(1 - h * (2 - h) / p)^N")


@functools.cache
def two_steps(text):
    return pepc.parse(text, moments=True, N=2).prove(prune=False)


def words(proof, form):
    return " ".join(proof.render(form).split())


def statement(proof):
    """In Markdown, without the spaces and braces that only TeX sees."""
    return re.sub(r"[ {}\n]|\\text", "", proof.render("markdown").partition("The proof")[0])


@pytest.mark.parametrize("form", ["text", "json", *TYPESET])
def test_a_count_is_whole_and_its_draws_are_independent(form):
    text = words(for_all_blocks(), form)
    assert "whole number" in text and "real" not in text
    assert re.search(r"blocks .* are drawn uniformly .*independently", text)
    assert form == "json" or "stands for its mean over all that is random" in text
    assert form == "json" or "may not be tight" in text


def test_the_words_on_a_count_do_not_reach_other_parameters():
    proof = for_all_blocks()
    assert "for all N >= 1, 0 <= h <= 2 and every whole number p >= 2: expect(" in " ".join(str(proof.theorem).split())
    assert r"$p \ge 2$ be any whole number, $R > 0$ and $0 \le h \le 2$" in words(proof, "markdown")
    assert r"Then$$\mathbbE\lbrack\lVertx_N\rVert^2\rbrack\le" in statement(proof)
    data = json.loads(proof.render("json"))
    assert (data["moments"], data["whole"]) == (True, ["p"])
    assert data["pieces"][0]["ranges"] == {"p": ["2", "inf"], "h": ["0", "2"]}


def test_a_count_with_two_ends():
    proof = pepc.parse(SHRINKING).prove(for_all={"p": "2..9"})
    assert "every whole number p with 2 <= p <= 9" in str(proof.theorem)
    assert r"$p$ be any whole number with $2 \le p \le 9$" in words(proof, "markdown")
    assert {tuple(line.get_xdata()) for line in proof.plot().axes[0].lines} == {tuple(range(2, 10))}


@pytest.mark.parametrize("form", ["text", "json", *TYPESET])
def test_noise_is_defined(form):
    text = words(two_steps(NOISY), form)
    assert "mean zero and mean square at most" in text and "given all that" in text


def test_a_bound_at_one_horizon_is_stated_from_the_spec(tmp_path):
    proof = pepc.parse(SHRINKING, moments=True, p=30, N=1).prove()
    proof.save_certificate(tmp_path / "c.json")
    lines = [line.strip() for line in str(pepc.verify(tmp_path / "c.json")).split("\n")]
    assert {"p = 30", "N = 1", "sample l in 1..p", "assume norm(x[0])^2 <= 1"} <= {*lines}
    assert lines[-1].startswith("expect(norm(x[N])^2) <= 29/30")
    assert "Let$R>0$,$p=30$,$N=1$and$h=1$." in statement(proof)
    assert r"\mathbbE\lbrack\lVertx_N\rVert^2\rbrack\le\frac29R^230" in statement(proof)
    data = json.loads(proof.render("json"))
    assert (data["moments"], data["blocks"], data["assumptions"]) == (True, 30, ["norm(x[0])^2 <= 1"])


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (NOISY, [r"\xi_kbeanoiseofvarianceatmosts_2", r"x_k+1=x_k-h(\nablaf(x_k)+\xi_k)"]),
        (SAGA, [r"\phi_i^0=x_0", r"\nablaf_j_k(\phi_j_k^k)", r"\phi_j_k^k+1=x_kand\phi_i^k+1=\phi_i^kfori\nej_k"]),
        (LOOPLESS, [r"F=\frac1n\sum_i=1^nf_i", "w_k+1=x_kifc_k=1,andotherwisew_k+1=w_k", "withtheweights(3,1)"]),
        (UNBIASED_WORKERS, [r"Q(v)=v+\xi,whereeachusetakesanewnoise\xi", r"h_i^k+1=h_i^k+\fracm_i,k2"]),
        (BIASED_WORKERS, [r"(v)=c,whereeachusetakesanyc\in\mathcalHwith\lVertc-v\rVert^2\le", r"i=1,\dots,n"]),
    ],
    ids=["noise", "table", "coin", "unbiased", "biased"],
)
def test_a_random_method_reads_as_in_a_paper(text, lines):
    written = statement(two_steps(text)).replace("&", "")
    for line in lines:
        assert line in written


def test_a_method_with_no_notation_is_listed_with_its_draws():
    text = words(two_steps(SHRINKING.replace("assume", "if N > 0 or p > 0:\n    assume")), "markdown")
    assert "sample l in 1..p" in text
    assert "The blocks l are drawn uniformly from 1..p, each independently of all that came before." in text


def test_a_proof_gives_the_reasons_of_its_equations():
    text = words(two_steps(means_specs.SGD), "markdown")
    assert "By the independence of each draw from all before it," in text
    assert "By the uniform law of the drawn member," in text
    assert r"and over $i = 1, \dots" in text
    assert "j[" not in text.partition("<!--")[0] and "mean(" not in text


def test_a_table_has_the_pass_of_the_statement_in_its_proof():
    proof = two_steps(UNBIASED_WORKERS).render("markdown").partition("The proof")[2]
    assert r"\nabla f_{i}(x_1) - h_{i}^1" in proof


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("text", [None, SAGA, UNBIASED_WORKERS], ids=["blocks", "table", "workers"])
def test_the_latex_compiles(tmp_path, text):
    (tmp_path / "proof.tex").write_text((two_steps(text) if text else for_all_blocks()).render("latex"), "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "proof.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout[-2000:]


def test_the_noises_of_workers_are_not_left_correlated():
    sentence = "The noises of one line are defined one after the other"
    assert sentence in words(two_steps(UNBIASED_WORKERS), "markdown")
    assert sentence not in words(two_steps(NOISY), "markdown")


def test_a_name_that_the_loop_binds_again_has_one_index_in_statement_and_proof():
    plain = re.sub(r"x\[[^]]*\]", "x", NOISY).replace("assume norm(x - xs)^2 <= 1\n", "")
    plain = plain.replace("for k", "assume norm(x - xs)^2 <= 1\nfor k")
    proof = two_steps(plain).render("markdown").partition("## Proof")[2]
    assert r"\langle x_1 - x_{\star}, \xi_1" in proof or r"\langle \nabla f(x_1), \xi_1" in proof
    assert r"\lVert x_2 - x_{\star} \rVert^2 = " in proof and "second value" not in proof
