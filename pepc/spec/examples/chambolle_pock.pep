# The primal-dual gap of Chambolle and Pock's method for g(x) + h(K(x)), at any pair of points.
# Family: composite
# Source: Chambolle and Pock
# Rate: at most 1 / N, for tau sigma <= 1
param N = 2
param tau = 1/2
param sigma = 1

function g, h: Convex()
operator K: Linear(1)
point x[0], y[0], u, v

for k in 0..N - 1:
    x[k+1] = prox(g, x[k] - tau * adjoint(K)(y[k]), tau)
    y[k+1] = prox(conjugate(h), y[k] + sigma * K(2 * x[k+1] - x[k]), sigma)

X = sum(x[k] for k in 1..N) / N
Y = sum(y[k] for k in 1..N) / N
assume norm(u - x[0])^2 / (2 * tau) + norm(v - y[0])^2 / (2 * sigma) - dot(K(u - x[0]), v - y[0]) <= 1
maximize g(X) + dot(K(X), v) - conjugate(h)(v) - g(u) - dot(K(u), Y) + conjugate(h)(Y)
