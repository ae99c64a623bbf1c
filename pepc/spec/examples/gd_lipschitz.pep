# Gradient descent on a smooth convex function whose gradients are bounded.
# Family: unconstrained
# Source: Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017), for the class
# Rate: L / (4N + 2) for M >= L / (2N + 1); for smaller M a Huber function gives M - (2N + 1) M^2 / (2L)
param N = 3
param L = 1
param M = 0.1

function f: SmoothLipschitzConvex(L, M)
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - grad(f, x[k]) / L

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
