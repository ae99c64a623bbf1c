# Chambolle and Pock's method for f + g, with both terms smooth and strongly convex.
# Family: composite
# Source: Chambolle and Pock, for the method
# Rate: linear; no closed form is known
param N = 3
param t = 1.6
param theta = 0.22

function f, g: SmoothStronglyConvex(0.05, 50)
xs = minimizer(f + g)
ys = grad(g, xs)
point x[0], y[0]

for k in 0..N - 1:
    x[k+1] = prox(f, x[k] - t * y[k], t)
    y[k+1] = prox(conjugate(g), y[k] + t * (x[k+1] + theta * (x[k+1] - x[k])), t)

assume norm(x[0] - xs)^2 + norm(y[0] - ys)^2 <= 1
maximize norm(x[N] - xs)^2
