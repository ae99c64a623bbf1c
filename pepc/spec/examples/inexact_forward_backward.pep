# Accelerated forward-backward splitting with a relative bound on the gap of each proximal step.
# Family: inexact
# Source: Barre, Taylor and Bach, arXiv:2106.15536
# Rate: at most 2 L / ((1 - zeta^2) N^2)
param N = 3
param L = 1
param zeta = 0.5

function f: SmoothConvex(L)
function h: Convex()
F = f + h
xs = minimizer(F)
point x[0]
z[0] = x[0]
eta = (1 - zeta^2) / L
A[0] = 0

for k in 0..N - 1:
    A[k+1] = A[k] + (eta + sqrt(eta^2 + 4 * eta * A[k])) / 2
    y[k] = z[k] + A[k] / A[k+1] * (x[k] - z[k])
    g = grad(f, y[k])
    x[k+1], v, gap = inexact_prox(h, y[k] - g / L, 1 / L)
    assume accuracy: gap <= zeta^2 / (2 * L^2) * norm(g + v)^2
    z[k+1] = z[k] - (A[k+1] - A[k]) * (g + v)

assume norm(x[0] - xs)^2 <= 1
maximize F(x[N]) - F(xs)
