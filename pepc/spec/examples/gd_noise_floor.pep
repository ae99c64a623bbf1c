# Gradient descent with an absolute error, down to its floor.
# Family: inexact
# Source: the triangle inequality: the distance r obeys r' <= r/2 + 1/10
# Rate: (1/5 + 4/5 2^-N)^2, tight
param N = 3

function f: SmoothStronglyConvex(1/2, 1)
xs = minimizer(f)
point x[0]
assume norm(x[0] - xs)^2 <= 1

for k in 0..N - 1:
    x[k+1] = x[k] - inexact_grad(f, x[k], 1/10)

maximize norm(x[N] - xs)^2
