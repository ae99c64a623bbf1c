# One Polyak step, for the case that the rule gives the size gamma, measured by the distance.
# Family: adaptive
# Source: Barre, Taylor and d'Aspremont, COLT 2020
# Rate: (gamma L - 1) (1 - gamma mu) / (gamma (L + mu) - 1) for 1/L <= gamma <= 1/mu, tight
param mu = 0.1
param L = 1
param gamma = 2 / (L + mu)

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]

assume rule: gamma * norm(grad(f, x[0]))^2 == 2 * (f(x[0]) - f(xs))
x[1] = x[0] - gamma * grad(f, x[0])

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[1] - xs)^2
