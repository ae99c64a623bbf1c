# The potential of random coordinate descent does not grow in expectation in step k.
# Family: potential functions
# Source: Taylor and Bach, COLT 2019
# Rate: a factor of 1, which gives a rate of order p L / N
param p = 3
param k = 4
param L = 1

blocks p
function f: SmoothConvex(L)
xs = minimizer(f)
point x[k]

sample l in 1..p
x[k+1] = x[k] - grad(f, x[k], l) / L

for i in k..k + 1:
    V[i] = (1 + i / p) * (f(x[i]) - f(xs)) + L / 2 * norm(x[i] - xs)^2
assume V[k] <= 1
maximize expect(V[k+1])
