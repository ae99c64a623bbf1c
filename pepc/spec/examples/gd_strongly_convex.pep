# Gradient descent contracts the distance between two runs on a smooth strongly convex function.
# Family: unconstrained
# Source: Ryu and Boyd, Applied and Computational Mathematics 15 (2016)
# Rate: max(1 - gamma mu, gamma L - 1)^(2N), tight
param N = 3
param mu = 0.1
param L = 1
param gamma = 2 / (L + mu)

function f: SmoothStronglyConvex(mu, L)
point x[0], y[0]

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * grad(f, x[k])
    y[k+1] = y[k] - gamma * grad(f, y[k])

assume norm(x[0] - y[0])^2 <= 1
maximize norm(x[N] - y[N])^2
