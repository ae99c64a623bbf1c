"""Files for Lean from certificates that are written out here, so that no search has to run."""

from pepc.checker.general import general_check, general_format
from pepc.errors import Source
from pepc.limits import Limits
from pepc.output.lean.general_file import as_lean
from pepc.spec.gallery import example_text
from pepc.spec.parser import parse_program


def general(spec, piece, **fields):
    data = {"format": "pepc-certificate", "version": 3, "kind": "general", "name": "spec", "spec": spec, "params": {}}
    certificate = general_format.from_data(data | {"sense": "maximize", "pieces": [piece]} | fields, Limits())
    return as_lean(
        certificate, general_check.check(certificate, parse_program(Source("spec", spec), Limits()), Limits())
    )


def row(name, weight, *at):
    return {"name": name, "weight": weight} | ({"at": list(at)} if at else {})


def by_induction(spec, bound, invariant, entry, step, multiplier, exit, **piece):
    """One from the boundary 0, in steps of one pass."""
    induction = {"index": "k", "first": 0, "stride": 1, "last": 0, "constant": "1", "rho": "1", "zeros": []} | invariant
    derivations = [
        {"obligation": "entry", "weights": [row("assumption", "1"), *entry]},
        {"obligation": "step", "weights": step},
        {"obligation": "exit", "multiplier": multiplier, "weights": exit},
    ]
    part = {"ranges": {}, "induction": induction, "derivations": [own | {"at": 0, "picks": []} for own in derivations]}
    return general(spec, {"ranges": {}, "bound": bound, "parts": [part]} | piece, horizon={"name": "N", "from": 1})


def accelerated_state(sequence):
    growing = {"name": f"{sequence}[k]", "kind": "number", "range": {"from": "1"}, "growth": {"from": "(k + 2) / 2"}}
    return [growing, {"name": "x[k]", "kind": "vector"}, {"name": "y[k]", "kind": "vector"}]


def nesterov():
    """Nesterov's potential, and his bound L/(2 t^2)."""
    potential = "2 * t[k] * (t[k] - 1) * (f(x[k]) - f(xs)) + norm(t[k] * y[k] - (t[k] - 1) * x[k] - xs)^2"
    invariant = {"last": 1, "state": accelerated_state("t"), "terms": ["f(x[k])"], "potential": potential}
    step = [row("f.smooth", "2 * t[k]", 0, 2), row("f.smooth", "2 * t[k] * (t[k] - 1)", 1, 2)]
    step.append(row("f.smooth", "2 * t[k]^2", 2, 3))
    exit = [own | {"weight": f"({own['weight']}) / (2 * t[k]^2)"} for own in step]
    spec, sharp = example_text("nesterov"), "1 / (2 * t[N - 1]^2)"
    return by_induction(spec, "2 / (N + 1)^2", invariant, [], step, "1 / (2 * t[k]^2)", exit, sharp=sharp)


def optimized_gradient():
    """Kim and Fessler's L/(2 theta^2). The last pass has a formula of its own."""
    z = "theta[k] * x[k] - (theta[k] - 1) * y[k] - 2 * theta[k] * grad(f, x[k]) - xs"
    potential = f"4 * theta[k]^2 * (f(x[k]) - f(xs) - norm(grad(f, x[k]))^2 / 2) + norm({z})^2"
    invariant = {"last": 1, "state": accelerated_state("theta"), "terms": ["f(x[k])"], "potential": potential}
    step = [row("f.smooth", "2 + 2 * sqrt(1 + 4 * theta[k]^2)", 0, 2), row("f.smooth", "4 * theta[k]^2", 1, 2)]
    last = "((1 + sqrt(1 + 8 * theta[k]^2)) / 2)"
    exit = [row("f.smooth", f"1 / {last}", 0, 2), row("f.smooth", f"1 - 1 / {last}", 1, 2)]
    entry, bound = [row("f.smooth", "4", 0, 1)], "1 / (N^2 + 2 * N + 4)"
    sharp = "1 / (2 * theta[N]^2)"
    return by_induction(example_text("ogm"), bound, invariant, entry, step, f"1 / (2 * {last}^2)", exit, sharp=sharp)


COIN = """
param N = 2
point x[0]
for k in 0..N - 1:
    sample c in [1/2, 1] weights [1, 3]
    x[k+1] = c * x[k]
assume norm(x[0])^2 <= 1
maximize expect(norm(x[N])^2)
"""


def coin(spec=COIN, state="x[k]"):
    """Each pass multiplies the mean square by 1/16 + 3/4."""
    invariant = {"rho": "13/16", "state": [{"name": state, "kind": "vector"}], "terms": []}
    return by_induction(spec, "(13/16)^N", invariant | {"potential": f"norm({state})^2"}, [], [], "1", [])


def coin_without_indices():
    spec = COIN.replace("point x[0]", "point z\nx = z").replace("x[0]", "z").replace("x[k+1]", "x")
    return coin(spec.replace("x[k]", "x").replace("x[N]", "x"), "x")
