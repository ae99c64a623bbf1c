# One step of a variant of Polyak's rule, for the case that it gives the size gamma, measured by the value.
# Family: adaptive
# Source: Barre, Taylor and d'Aspremont, COLT 2020
# Rate: (gamma L - 1) (gamma L (3 - gamma (L + mu)) - 1) for 1/L <= gamma <= (2L - mu) / L^2, tight
param mu = 0.1
param L = 1
param gamma = 3 / (2 * L)

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]

assume rule: norm(grad(f, x[0]))^2 == 2 * L * (2 - gamma * L) * (f(x[0]) - f(xs))
x[1] = x[0] - gamma * grad(f, x[0])

assume f(x[0]) - f(xs) <= 1
maximize f(x[1]) - f(xs)
