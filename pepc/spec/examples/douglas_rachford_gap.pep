# The primal-dual gap of Douglas-Rachford splitting, at the means of its iterates.
# Family: composite
# Source: Nguyen, Suh, Jiang and Ma
# Rate: 1 / (N + 1), tight
param N = 4

function f, g: Convex()
point x[0], u[0], a, b

for k in 0..N - 1:
    x[k+1] = prox(f, x[k] - u[k], 1)
    u[k+1] = prox(g, u[k] + 2 * x[k+1] - x[k], 1)

xa = sum(x[k] for k in 1..N) / N
ua = sum(u[k] for k in 1..N) / N
assume norm(x[0] - a)^2 + norm(u[0] - b)^2 <= 1
maximize f(xa) + dot(xa, b) - g(b) - f(a) - dot(a, ua) + g(ua)
