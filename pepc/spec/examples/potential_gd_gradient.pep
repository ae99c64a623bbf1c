# A potential of gradient descent that also bounds the gradient does not grow in step k.
# Family: potential functions
# Source: Taylor and Bach, COLT 2019
# Rate: 0, which bounds the squared gradient by a multiple of 1/N^2
param k = 10
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[k]
x[k+1] = x[k] - grad(f, x[k]) / L

for i in k..k + 1:
    V[i] = (2*i + 1) * L * (f(x[i]) - f(xs)) + i * (i + 2) * norm(grad(f, x[i]))^2 + L^2 * norm(x[i] - xs)^2
maximize V[k+1] - V[k]
