# Douglas-Rachford splitting on a smooth convex plus a convex function.
# Family: composite
# Source: Ryu and Boyd, Applied and Computational Mathematics 15 (2016)
# Rate: of order 1/N; no closed form is known
param N = 3
param L = 1
param alpha = 1
param theta = 1

function f: SmoothConvex(L)
function h: Convex()
F = f + h
xs = minimizer(F)
point w[0]

for k in 0..N - 1:
    x[k] = prox(f, w[k], alpha)
    y[k] = prox(h, 2 * x[k] - w[k], alpha)
    w[k+1] = w[k] + theta * (y[k] - x[k])

assume norm(x[0] - xs)^2 <= 1
maximize F(y[N-1]) - F(xs)
