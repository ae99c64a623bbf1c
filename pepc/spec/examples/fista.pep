# The accelerated proximal gradient method, FISTA.
# Family: composite
# Source: Beck and Teboulle, SIAM J. Imaging Sciences 2 (2009)
# Rate: at most L / (2 t[N-1]^2), of order 2 L / N^2
param N = 4
param L = 1

function f: SmoothConvex(L)
function h: Convex()
F = f + h
xs = minimizer(F)
point x[0]
y[0] = x[0]
t[0] = 1

for k in 0..N - 1:
    x[k+1] = prox(h, y[k] - grad(f, y[k]) / L, 1 / L)
    t[k+1] = (1 + sqrt(1 + 4 * t[k]^2)) / 2
    y[k+1] = x[k+1] + (t[k] - 1) / t[k+1] * (x[k+1] - x[k])

assume norm(x[0] - xs)^2 <= 1
maximize F(x[N]) - F(xs)
