# The classical potential of gradient descent does not grow in step k.
# Family: potential functions
# Source: Bansal and Gupta, Theory of Computing 15 (2019)
# Rate: 0, which gives f(x[N]) - f(xs) <= L / (2N) from a distance of 1
param k = 10
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[k]
x[k+1] = x[k] - grad(f, x[k]) / L

for i in k..k + 1:
    V[i] = i * (f(x[i]) - f(xs)) + L / 2 * norm(x[i] - xs)^2
maximize V[k+1] - V[k]
