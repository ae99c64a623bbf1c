# Gradient descent with a step size of its own for each iteration, made for pepc tune.
# Family: unconstrained
# Source: Das Gupta, Van Parys and Ryu, arXiv:2203.07305
# Rate: L / (4 sum(h) + 2) while no step exceeds 1; the best known steps for N = 5 give 0.024071 L
param N = 3
param h = [1 for k in 1..N]
param L = 1
require len(h) == N, "h needs one step size for each of the N iterations, but h = {h}"

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0]

for k in 1..N:
    x[k] = x[k-1] - h[k] / L * grad(f, x[k-1])

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
