# The conditional gradient method of Frank and Wolfe, on a set of diameter D.
# Family: composite
# Source: Jaggi, ICML 2013
# Rate: at most 2 L D^2 / (N + 2)
param N = 4
param L = 1
param D = 1

function f: SmoothConvex(L)
function C: Indicator(D)
xs = minimizer(f + C)
point x[0]
assume feasible: C(x[0]) == 0

for k in 0..N - 1:
    s[k] = linear_min(C, grad(f, x[k]))
    x[k+1] = x[k] + 2 / (k + 2) * (s[k] - x[k])

maximize f(x[N]) - f(xs)
