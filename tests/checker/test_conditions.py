"""Parts that hold on one side of a border, by hand and forged."""

import json

import pytest

import pepc

SPEC = """\
param h = 1
point a, b
assume norm(a)^2 + norm(b)^2 <= 1
maximize h^2 * norm(a)^2 + norm(b)^2 / 2
"""
BORDER = "2 * h^2 - 1"
RANGES = {"h": {"from": "0", "to": "1"}}


def part(where, weight, ranges=RANGES):
    weights = [{"name": "assumption", "weight": weight}]
    derivation = {"obligation": "direct", "at": 0, "picks": [], "weights": weights}
    return {"ranges": ranges, "where": where, "derivations": [derivation]}


ABOVE, BELOW = part(BORDER, "h^2"), part(f"-({BORDER})", "1/2")


@pytest.fixture
def verify(tmp_path):
    def run(parts, bound="max(h^2, 1/2)", spec=SPEC):
        head = {"format": "pepc-certificate", "version": 3, "kind": "general", "name": "two", "spec": spec}
        piece = {"ranges": RANGES, "bound": bound, "parts": parts}
        (tmp_path / "c.json").write_text(json.dumps(head | {"params": {}, "sense": "maximize", "pieces": [piece]}))
        return pepc.verify(tmp_path / "c.json")

    return run


def test_both_sides_of_an_irrational_border_make_one_piece(verify):
    assert verify([ABOVE, BELOW]).bound == "max(h^2, 1/2)"


HALVES = {"h": {"from": "0", "to": "1/2"}}, {"h": {"from": "1/2", "to": "1"}}


@pytest.mark.parametrize(
    ("parts", "bound", "cause"),
    [
        ([ABOVE], "h^2", "opposite"),
        ([ABOVE, ABOVE], "h^2", "opposite"),
        ([part(BORDER, "h^2", HALVES[0]), part(f"-({BORDER})", "1/2", HALVES[1])], "1/2", "opposite"),
        ([ABOVE, part(f"-({BORDER})", "h^2")], "h^2", "sum of squares"),
        ([part(BORDER, "1/2"), BELOW], "1/2", "sum of squares"),
        ([ABOVE, BELOW], "min(h^2, 1/2)", "positive somewhere"),
        ([part("h - 7/10", "h^2"), part("-(h - 7/10)", "1/2")], "max(h^2, 1/2)", "not the same throughout"),
        ([part("h - h", "0"), part("-(h - h)", "0")], "0", "must depend on parameters"),
        ([part(own, "0") for own in ("sqrt((2*h-1)^2) - 2*h + 1", "-(sqrt((2*h-1)^2) - 2*h + 1)")], "0", "depend on"),
        ([part(BORDER, "h^2 * (2 * h - 1) / (2 * h - 1)"), BELOW], "max(h^2, 1/2)", "may be zero"),
    ],
)
def test_a_forged_case_is_refused(verify, parts, bound, cause):
    with pytest.raises(pepc.VerificationError, match=cause):
        verify(parts, bound)


def test_the_spec_itself_gets_no_help_from_a_condition(verify):
    with pytest.raises(pepc.VerificationError, match="not the same throughout"):
        verify([ABOVE, BELOW], spec=SPEC.replace("h^2 *", "max(h^2, 1/2) *"))


def test_the_search_writes_the_cases_out_and_lean_has_a_theorem_for_each(tmp_path):
    proof = pepc.parse(SPEC).prove(for_all={"h": (0, 1)}, claim="max(h^2, 1/2)")
    assert proof.is_complete and "1 - 2 * h^2 > 0" in str(proof) and "closure" in proof.render("latex")
    proof.save_certificate(tmp_path / "c.json")
    assert json.loads((tmp_path / "c.json").read_text())["version"] == 3
    assert proof.render("lean").count("(case : 0 ≤ ") == 2
