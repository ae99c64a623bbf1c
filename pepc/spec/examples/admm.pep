# The alternating direction method of multipliers for f(x) + g(z) with K(x) = z, in its scaled form.
# Family: composite
# Source: He and Yuan, for the rate
# Rate: at most 1 / N in the squared length of the last step
param N = 3
param t = 1

function f, g: Convex()
operator K: Linear(1)
point xs, z[0]
u[0] = grad(g, z[0]) / t
zs = K(xs)
us = grad(g, zs) / t
assume grad(f, xs) + t * adjoint(K)(us) == 0

for k in 0..N - 1:
    point x[k+1]
    assume grad(f, x[k+1]) + t * adjoint(K)(K(x[k+1]) - z[k] + u[k]) == 0
    z[k+1] = prox(g, K(x[k+1]) + u[k], 1 / t)
    u[k+1] = u[k] + K(x[k+1]) - z[k+1]

assume norm(z[0] - zs)^2 + norm(u[0] - us)^2 <= 1
maximize norm(z[N] - z[N-1])^2 + norm(u[N] - u[N-1])^2
