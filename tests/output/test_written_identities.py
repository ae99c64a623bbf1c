"""A general proof is true as it is printed, and those of the well-known methods are short."""

import functools
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy
import pytest
from places import FIXTURES
from read_proof import TINY, Proof, Reader, Run, between_numbers, block, reals, vector

from pepc.checker.general.general_format import from_data
from pepc.errors import Source
from pepc.limits import Limits
from pepc.output.file_kinds import unsealed
from pepc.output.formats import render
from pepc.proofs.identities.general_outcome import vouched
from pepc.spec.parser import parse_program

STORED = Path(__file__).parents[1] / "support" / "short_proofs"
SHORT = ("nesterov", "fista", "ogm", "ccd", "ccd_all", "douglas_rachford", "racd")


@functools.cache
def general(name):
    path = FIXTURES / f"general-{name}.json" if "-" in name else STORED / f"{name}.json"
    certificate = from_data(json.loads(path.read_text("utf-8")), Limits())
    program = parse_program(Source(name, certificate.spec), Limits())._replace(means=certificate.means)
    return vouched(certificate, program, Limits())


@functools.cache
def printed(name, format="text", full=False):
    return render(general(name), format, full)


def following(t, factor=4):
    return (1 + reals.sqrt(1 + factor * t**2)) / 2


def gradient_descent(horizon, draws):
    run = Run()
    run.h, run.L = reals.mpf(2) / 3, reals.mpf(5)
    for k in range(horizon):
        run.x[k + 1] = run.x[k] - run.h / run.L * run.f.grad(run.x[k])
    return run


def two_descents(horizon, draws):
    run = Run()
    run.y[0] = vector(-0.2, 0.8)
    for k in range(horizon):
        for points in (run.x, run.y):
            points[k + 1] = points[k] - run.f.grad(points[k]) * 20 / 11
    return run


def accelerated(horizon, draws, has_h=False):
    run = Run(has_h)
    x, y, t = run.x, run.y, {0: reals.mpf(1)}
    for k in range(horizon):
        moved = y[k] - run.f.grad(y[k])
        x[k + 1], t[k + 1] = run.h.prox(moved) if has_h else moved, following(t[k])
        y[k + 1] = x[k + 1] + (x[k + 1] - x[k]) * ((t[k] - 1) / t[k + 1])
    run.t = t
    return run


def optimized(horizon, draws):
    run = Run()
    x, y, theta = run.x, run.y, {0: reals.mpf(1)}
    for k in range(horizon):
        theta[k + 1], y[k + 1] = following(theta[k], 4 if k < horizon - 1 else 8), x[k] - run.f.grad(x[k])
        x[k + 1] = y[k + 1] + ((y[k + 1] - y[k]) * (theta[k] - 1) + (y[k + 1] - x[k]) * theta[k]) / theta[k + 1]
    run.theta = theta
    return run


def cyclic(horizon, draws):
    return random_blocks(2 * horizon, [1, 2] * horizon)


def random_blocks(horizon, draws):
    run = Run()
    for k in range(horizon):
        run.x[k + 1] = run.x[k] - block(run.f.grad(run.x[k]), draws[k])
    return run


def alternating(horizon, draws):
    run = Run()
    for k in range(2 * horizon):
        point = run.x[k] + block(run.f.grad(run.x[k] + 1), k % 2 + 1)
        run.x[k + 1] = run.f.having(point, block(run.f.grad(point), 2 - k % 2))
    return run


def splitting(horizon, draws):
    run = Run(has_h=True)
    for k in range(horizon):
        run.x[k] = run.f.prox(run.w[k])
        run.y[k] = run.h.prox(2 * run.x[k] - run.w[k])
        run.w[k + 1] = run.w[k] + run.y[k] - run.x[k]
    return run


def accelerated_blocks(horizon, draws):
    run = Run()
    x, y, z, run.thetas = run.x, run.y, run.z, {0: reals.mpf(0.5)}
    for k in range(horizon):
        theta = run.thetas[k]
        y[k] = x[k] * (1 - theta) + z[k] * theta
        z[k + 1] = z[k] - block(run.f.grad(y[k]), draws[k]) / (2 * theta)
        x[k + 1] = y[k] + (z[k + 1] - z[k]) * (2 * theta)
        run.thetas[k + 1] = (reals.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2
    return run


METHODS = {
    "nesterov": accelerated,
    "fista": functools.partial(accelerated, has_h=True),
    "ogm": optimized,
    "ccd": cyclic,
    "ccd_all": cyclic,
    "douglas_rachford": splitting,
    "racd": accelerated_blocks,
    "v2-gd": gradient_descent,
    "gd_strongly_convex": two_descents,
    "v2-nesterov": accelerated,
    "v2-am": alternating,
    "v2-ccd_all": cyclic,
    "v3-ccd": cyclic,
    "rcd": random_blocks,
}
DRAWS = [1, 2, 2, 1, 2, 1, 1, 2, 2]


def readings(proof, method):
    """Each section, with a reader for a run that it speaks of."""
    first = int(re.search(r"For k = (\d)", proof.opening)[1])
    for title, section in proof.sections.items():
        for k in (first, first + 1, first + 4):
            horizon = int(title[-1]) if "case" in title else k + 2
            boundary = {"The start": first, "One step": k}.get(title, horizon)
            outcomes = {draw: method(horizon, [*DRAWS[:k], draw, *DRAWS]) for draw in (1, 2)}
            reader = Reader(proof, outcomes[1], k=k, N=horizon, K=horizon, outcomes=outcomes)
            reader.names |= reader.at(boundary)
            if title == "One step":
                reader.names["later"] = sum(Reader(proof, own).names["V"][k + 1] for own in outcomes.values()) / 2
            yield section.replace("expect(V[k + 1])", "later"), reader


@pytest.mark.parametrize("name", METHODS)
def test_each_identity_holds_as_printed_and_has_no_negative_factor(name):
    proof = Proof(printed(name, full=True))
    assert {"The start", "One step", "The end"} <= proof.sections.keys()
    for section, reader in readings(proof, METHODS[name]):
        names, matrices = reader.local_names(section)
        if displayed := re.search(r"since(?:, in the mean,)?\n {6}(.*) == (.*)", section):
            assert reader.holds(" == ".join(displayed.groups()), **names)
            assert min(reader.factors(displayed[2], **names)) > -TINY
        else:
            assert reader.holds(re.search(r"We have (.* == .*?)(?: <= .*)?\.", section)[1])
        assert all(numpy.linalg.eigvalsh(numpy.array(matrix, dtype=float))[0] > 0 for matrix in matrices)


@pytest.mark.parametrize("name", SHORT)
def test_each_relation_between_numbers_holds_as_printed(name):
    proof, count = Proof(printed(name)), 0
    for section, reader in readings(proof, METHODS[name]):
        for chain in between_numbers(section + proof.opening * ("V[k] - " in section)):
            assert reader.holds(chain), chain
            count += 1
    assert count or name == "douglas_rachford"


@pytest.mark.parametrize("name", SHORT)
def test_each_stated_inequality_holds_for_a_member_of_the_class(name):
    class Member:
        def __call__(self, point):
            return sum(reals.log(reals.cosh(entry)) for entry in point)

        def grad(self, point):
            return vector(*map(reals.tanh, point))

    proof = Proof(printed(name))
    reader = Reader(proof, Run(), f=Member(), h=Member())
    points = [vector(0, 0), vector(0.1, 0), vector(-2, 0.3), vector(1, 3)]
    slacks = [slack for *_, slack in proof.definitions.values()]
    assert min(reader(slack, x=x, y=y, j=j) for slack in slacks for x in points for y in points for j in (1, 2)) > -TINY


@pytest.mark.parametrize("name", SHORT)
def test_a_well_known_method_has_a_short_proof(name):
    text = printed(name)
    assert len(text.splitlines()) <= 60
    assert not re.search(r"\d{5}|left out|abridged|no reason is given|exact elimination", text)
    assert unsealed.is_proof(text.rstrip("\n"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("name", SHORT)
def test_a_short_proof_takes_two_pages(name, tmp_path):
    assert "left out" not in " ".join(printed(name, "latex").split())
    (tmp_path / "proof.tex").write_text(printed(name, "latex"), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "proof.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert re.search(r"\([12] pages?,", log) and "Overfull" not in log


def test_an_accelerated_proof_is_the_textbooks():
    text = " ".join(printed("fista").split())
    assert "(F(x[k]) - F(xs)) + norm(t[k] * y[k] + (1 - t[k]) * x[k] - xs)^2" in text
    assert "By convexity of h" in text and "By the descent lemma for f" in text
    assert "t[k + 1]^2 - t[k + 1] == t[k]^2" in text and "as t[N - 1] >= (N + 1) / 2" in text
    assert "sqrt" not in printed("ogm").partition("\nProof\n")[2]


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "html"])
def test_a_long_proof_refers_to_its_certificate_unless_all_is_asked_for(format):
    brief, full = (" ".join(printed("gd_lipschitz", format, full).split()) for full in (False, True))
    assert all(words in brief for words in ("define the potential", "The certificate holds them", "simple"))
    assert "certificate holds" not in full and "rounded" not in full and len(full) > len(brief)


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "html"])
def test_every_format_of_an_induction_gives_the_equations_that_its_identities_need(format):
    assert "which are used by substitution" in " ".join(printed("v2-am", format).split())


def test_the_invariant_of_a_random_method_is_used_only_in_the_mean():
    assert "telescope to expect(V[N]) <= 0.81^N" in printed("v2-sgd_interpolation")
