"""Bounds by means against simulated runs on real functions, for counts that no tree of outcomes reaches."""

import functools

import numpy as np
import pytest

import pepc

RUNS, COUNT, STEPS, MU = 2000, 12, 6, 0.1
CONSTANTS = np.arange(1, COUNT + 1)


def huber(width):
    """A function of one variable with its slope. Its curvature is at most 1, and its least value is 0, at 0."""
    slope = functools.partial(np.clip, a_min=-width, a_max=width)
    return lambda t: slope(t) * (t - slope(t) / 2), slope


LOGISTIC = (lambda t: 4 * (np.logaddexp(0, t) - np.log(2)) - 2 * t, lambda t: 2 * np.tanh(t / 2))
SHAPES = [huber(np.inf), huber(0.1), huber(0.8), LOGISTIC]


def coordinate_descent(name, shape, rng, N):
    """On shape(a x), whose constant on block l is a[l]^2."""
    (value, slope), a = shape, np.sqrt(CONSTANTS)
    x = z = np.tile(1 / a / np.sqrt(COUNT), (RUNS, 1))
    theta = 1 / COUNT
    for _ in range(N):
        y = (1 - theta) * x + theta * z if name == "racd" else x
        move = np.eye(COUNT)[rng.integers(COUNT, size=RUNS)] * slope(y @ a)[:, None] * a / CONSTANTS
        x, z = y - move, z - move / (COUNT * theta)
        theta = (np.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2
    return value(x @ a)


def finite_sum(name, shape, rng, N):
    """On mu/2 |x|^2 + (1 - mu) shape(a[i] x) + b[i] x in the plane. The b[i] sum to zero, so the minimizer is 0."""
    angles = rng.uniform(0, rng.choice([0.3, np.pi]), COUNT)
    a = np.stack([np.sin(angles), np.cos(angles)], axis=1)
    b = np.outer(np.resize([1, -1], COUNT), [1, 0])

    def gradients(x):
        return MU * x[:, None] + (1 - MU) * shape[1](x @ a.T)[..., None] * a + b

    x, runs = np.tile([1.0, 0.0], (RUNS, 1)), np.arange(RUNS)
    memory = np.tile(b + 0.0, (RUNS, 1, 1)) if name == "diana" else gradients(x)
    for _ in range(N):
        now, j = gradients(x), rng.integers(COUNT, size=RUNS)
        reduced = now[runs, j] - memory[runs, j] + memory.mean(axis=1)
        if name == "sgd_finite_sum":
            x = x - now[runs, j] / 2
        elif name == "saga_method":
            x, memory[runs, j] = x - reduced / (2 * (MU * COUNT + 1)), now[runs, j]
        elif name == "loopless_svrg":
            x, memory = x - reduced / 6, np.where(rng.random((RUNS, 1, 1)) < 1 / COUNT, now, memory)
        else:  # Each coordinate is sent, doubled, with the chance 1/2: an unbiased compressor with omega = 1.
            sent = 2 * rng.integers(2, size=now.shape) * (now - memory)
            x, memory = x - (memory + sent).mean(axis=1) / (1 + 6 / COUNT), memory + sent / 2
    return (x**2).sum(axis=1)


METHODS = {
    **dict.fromkeys(("rcd", "racd"), (coordinate_descent, {"p": COUNT, "L": CONSTANTS.tolist()})),
    **dict.fromkeys(("sgd_finite_sum", "saga_method", "loopless_svrg", "diana"), (finite_sum, {"n": COUNT})),
}


def worst_simulated(name, N):
    """The largest mean over the functions, less four standard errors."""
    rng = np.random.default_rng(0)
    results = [METHODS[name][0](name, shape, rng, N) for shape in SHAPES]
    return max(own.mean() - 4 * own.std() / np.sqrt(RUNS) for own in results)


@pytest.mark.parametrize("name", METHODS)
def test_no_real_function_does_worse_than_the_bound_at_one_horizon(name):
    N = 4 if name == "loopless_svrg" else STEPS
    bound = pepc.load(name, moments=True, N=N, **METHODS[name][1]).solve().value
    assert bound / 20 < worst_simulated(name, N) <= bound * (1 + 1e-6)


@pytest.mark.long
@pytest.mark.parametrize(("name", "count"), [("rcd", "p"), ("sgd_finite_sum", "n"), ("saga_method", "n")])
def test_no_real_function_does_worse_than_the_theorem_for_all_counts(name, count):
    bound = pepc.load(name).rate("N", for_all={count: (2, "inf")}).bound
    for N in (1, 10, 60):
        values = {symbol: {"N": N, count: COUNT}[symbol.name] for symbol in bound.free_symbols}
        assert worst_simulated(name, N) <= float(bound.subs(values)) * (1 + 1e-9)
