"""Small random methods, for the tests of all that stands between a user and the reading by means."""

COORDINATES = """\
param p = 2
param N = 2
blocks p
function f: BlockSmoothConvex([1 for l in 1..p])
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    sample l in 1..p
    x[k+1] = x[k] - grad(f, x[k], l)
assume norm(x[0] - xs)^2 <= 1
maximize expect(f(x[N]) - f(xs))
"""

SHRINKING = """\
param p = 2
param N = 2
param h = 1
blocks p
point x[0]
assume norm(x[0])^2 <= 1
for k in 0..N - 1:
    sample l in 1..p
    x[k+1] = x[k] - h * block(x[k], l)
maximize expect(norm(x[N])^2)
"""
"""Its value is (1 - h (2 - h) / p)^N."""

NOISY = """\
param N = 2
param h = 1/2
param s2 = 1/100
function f: SmoothStronglyConvex(1/10, 1)
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - h * (grad(f, x[k]) + noise(s2))
assume norm(x[0] - xs)^2 <= 1
maximize expect(norm(x[N] - xs)^2)
"""


def noisy_value(N, h=1 / 2, s2=1 / 100):
    """The quadratic of least curvature attains it, if h is at most 20/11."""
    factor = (1 - h / 10) ** 2
    return factor**N + h**2 * s2 * (1 - factor**N) / (1 - factor)


_TERMS = """\
param N = 1
param n = 2
for i in 1..n:
    function f[i]: SmoothStronglyConvex(1/10, 1)
F = sum(f[i] for i in 1..n) / n
xs = minimizer(F)
point x[0]
assume norm(x[0] - xs)^2 <= 1
"""
_DISTANCE = "maximize expect(norm(x[N] - xs)^2)\n"

SGD = f"""{_TERMS}\
assume sum(norm(grad(f[i], xs))^2 for i in 1..n) / n <= 1
for k in 0..N - 1:
    sample j in 1..n
    x[k+1] = x[k] - grad(f[j], x[k]) / 2
{_DISTANCE}"""

SAGA = f"""{_TERMS}\
for i in 1..n:
    phi[i] = x[0]
for k in 0..N - 1:
    sample j in 1..n
    x[k+1] = x[k] - (grad(f[j], x[k]) - grad(f[j], phi[j]) + sum(grad(f[i], phi[i]) for i in 1..n) / n) / 3
    phi[j] = x[k]
{_DISTANCE}"""

LOOPLESS = f"""{_TERMS}\
w[0] = x[0]
for k in 0..N - 1:
    sample j in 1..n
    x[k+1] = x[k] - (grad(f[j], x[k]) - grad(f[j], w[k]) + grad(F, w[k])) / 6
    sample c in [0, 1] weights [3, 1]
    if c == 1:
        w[k+1] = x[k]
    else:
        w[k+1] = w[k]
{_DISTANCE}"""

UNBIASED_WORKERS = f"""{_TERMS}\
step Q(v: vector):
    return v + noise(norm(v)^2)
for i in 1..n:
    h[i] = grad(f[i], x[0])
for k in 0..N - 1:
    for i in 1..n:
        m[i, k] = Q(grad(f[i], x[k]) - h[i])
    x[k+1] = x[k] - sum(h[i] + m[i, k] for i in 1..n) / (4 * n)
    for i in 1..n:
        h[i] = h[i] + m[i, k] / 2
{_DISTANCE}"""

BIASED_WORKERS = f"""{_TERMS}\
step compress(v: vector):
    point c
    assume norm(c - v)^2 <= norm(v)^2 / 4
    return c
for i in 1..n:
    g[i, 0] = grad(f[i], x[0])
for k in 0..N - 1:
    x[k+1] = x[k] - sum(g[i, k] for i in 1..n) / (2 * n)
    for i in 1..n:
        g[i, k+1] = g[i, k] + compress(grad(f[i], x[k+1]) - g[i, k])
maximize norm(x[N] - xs)^2
"""

FAVOURING = """\
param p = 2
param N = 1
blocks p
function f: BlockSmoothConvex([1 for l in 1..p])
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    sample l in 1..p
    if l == 1:
        x[k+1] = x[k] - grad(f, x[k], l)
    else:
        x[k+1] = x[k] - grad(f, x[k], l) / 2
assume norm(x[0] - xs)^2 <= 1
maximize expect(f(x[N]) - f(xs))
"""
"""Its line 9 tells the blocks apart."""
