# Gradient descent under the restricted secant inequality and an error bound.
# Family: unconstrained
# Source: Guille-Escuret, Goujaud, Ibrahim and Mitliagkas, arXiv:2203.00342
# Rate: (1 - 2 gamma mu + gamma^2 L^2)^N, tight
param N = 3
param mu = 0.5
param L = 1
param gamma = mu / L^2

function f: RestrictedSecant(mu, L)
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * grad(f, x[k])

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - xs)^2
