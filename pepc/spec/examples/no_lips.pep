# NoLips on a function that is smooth relative to h, with that class defined in the spec.
# Family: composite
# Source: Dragomir, Taylor, d'Aspremont and Bolte, arXiv:1911.08510
# Rate: 1 / (gamma N) for gamma <= 1/L, tight
param N = 3
param L = 1
param gamma = 1 / (2 * L)

class RelativelySmooth(L: number, h: function) of differentiable function f:
    forall x, y:
        gap = f(x) - f(y) - dot(grad(f, y), x - y)
        assume convex: gap >= 0
        assume relative: gap <= L * (h(x) - h(y) - dot(grad(h, y), x - y))

function h: DifferentiableConvex()
function f: RelativelySmooth(L, h)
xs = minimizer(f)
point x[0]
s[0] = grad(h, x[0])

for k in 0..N - 1:
    x[k+1], s[k+1] = bregman_step(h, s[k], grad(f, x[k]), gamma)

assume h(xs) - h(x[0]) - dot(s[0], xs - x[0]) <= 1
maximize f(x[N]) - f(xs)
