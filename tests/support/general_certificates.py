"""General certificates that were worked out by hand, as JSON data."""

GRADIENT_DESCENT = """\
param N = 3
param h = 1
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - h * grad(f, x[k])
assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
"""


def _certificate(bound, part, ranges, **more):
    head = {"format": "pepc-certificate", "version": 2, "kind": "general", "name": "gd", "spec": GRADIENT_DESCENT}
    piece = {"ranges": dict(ranges), "bound": bound, "parts": [{"ranges": dict(ranges), **part}]}
    return head | {"params": {}, "sense": "maximize", "pieces": [piece], **more}


def _derivation(obligation, weights, **more):
    rows = [
        {"name": "f.smooth", "at": list(at), "weight": w} if at else {"name": "assumption", "weight": w}
        for at, w in weights
    ]
    return {"obligation": obligation, "at": 0, "picks": [], "weights": rows, **more}


def for_all_horizons():
    """The textbook potential 2 k (f - f*) + |x - x*|^2 gives 1/(2 N)."""
    induction = {
        "index": "k", "first": 0, "stride": 1, "last": 0, "state": [{"name": "x[k]", "kind": "vector"}],
        "terms": ["f(x[k])"], "zeros": [], "potential": "2 * k * (f(x[k]) - f(xs)) + norm(x[k] - xs)^2",
        "constant": "1", "rho": "1",
    }  # fmt: skip
    derivations = [
        _derivation("entry", [((), "1")]),
        _derivation("step", [((0, 1), "2"), ((1, 2), "2 * (k + 1)")]),
        _derivation("exit", [], multiplier="1 / (2 * N)"),
    ]
    part = {"induction": induction, "derivations": derivations}
    return _certificate("1 / (2 * N)", part, {}, horizon={"name": "N", "from": 1})


def for_all_steps(high="1"):
    """Drori and Teboulle's weights for one step, which serve up to h = 3/2."""
    weights = [((), "1 / (4 * h + 2)"), ((0, 1), "1/2"), ((0, 2), "1/2"), ((1, 2), "1/2")]
    part = {"derivations": [_derivation("direct", weights)]}
    return _certificate("1 / (4 * h + 2)", part, {"h": {"from": "0", "to": high}}, params={"N": "1"})
