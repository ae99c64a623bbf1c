"""Likely modelling slips get a warning, and sound specs get none."""

import pytest

import pepc

IGNORED = "the objective does not depend on the iteration"


@pytest.mark.parametrize(
    ("example", "old", "new", "warning"),
    [
        ("gd", "h / L * grad", "1 / L * grad", "the parameter h is never used"),
        ("gd", "point x[0]", "point x[0], u", "the point u is never used"),
        ("gd", "point x[0]", "point x[0], x[-1]", "the point x[-1] is never used"),
        ("gd", "point x[0]", "point x[0]\nfunction g: Convex()", "the function g is never used"),
        ("gd", "point x[0]", "point x[0]\nh = 2", "replaces the parameter h before it is used"),
        ("gd", "point x[0]", "point x[0]\nblocks = 2", "the statement blocks takes no '='"),
        ("gd", "point x[0]", "point x[0]\nh = h * max(1, 0,5)", "0,5 is read as two numbers; write 0.5"),
        ("gd", "f(x[N])", "f(x[0])", IGNORED),
        ("gd", "f(x[N]) - f(xs)", "norm(grad(f, x[0]))^2", IGNORED),
        ("halpern", "x[N] - T(x[N])", "x[0] - T(x[0])", IGNORED),
        ("racd", "f(x[N])", "f(x[0])", IGNORED),
        ("ccd", "k % p + 1", "1", "block 2 is never updated"),
        ("am", "k % p + 1", "2", "block 1 is never updated"),
    ],
)
def test_a_slip(example, old, new, warning):
    (found,) = pepc.parse(pepc.example_text(example).replace(old, new)).warnings()
    assert warning in found
    assert found.startswith("<spec>:")
    assert found.endswith("^")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("f(x[N]) - f(xs)", "norm(x[1] - x[0])^2"),
        ("point x[0]", "point x[0]\nh = h / 2"),
        ("point x[0]", "point x[0]\nif N > 9: h = 1/2"),
        ("point x[0]", "point x[0]\nstep = h\nh = step"),
        ("point x[0]", "point x[0]\nh = h * max([0,5,1])"),
    ],
)
def test_no_slip(old, new):
    assert pepc.parse(pepc.example_text("gd").replace(old, new)).warnings() == []


def test_no_bundled_example_has_a_warning():
    assert [warning for name in pepc.example_names() for warning in pepc.load(name).warnings()] == []


@pytest.mark.parametrize("command", ["check", "solve"])
def test_warnings_go_to_standard_error_and_change_no_status(cli, command):
    status, out, err = cli(command, "cacd", "--set", "order=[1,1]")
    assert status == 0
    assert "warning: block 2 is never updated" in err
    assert "warning" not in out
