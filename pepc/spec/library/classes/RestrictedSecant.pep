# The restricted secant inequality with mu, and the error bound with L, toward the only minimizer.
# The bounds on values follow along the ray from the minimizer. They are only necessary, and so the conditions are.
# Guille-Escuret, Goujaud, Ibrahim and Mitliagkas, arXiv:2203.00342.
class RestrictedSecant(mu: number, L: number) of function f:
    require L > 0, "L must be positive, but L = {L}"
    require 0 < mu <= L, "mu must be positive and at most L, but mu = {mu} and L = {L}"
    total
    best = stationary(f)[1]
    if mu < L:
        forall x:
            assume secant: dot(grad(f, x), x - best) >= mu * norm(x - best)^2
            assume error_bound: norm(grad(f, x))^2 <= L^2 * norm(x - best)^2
            assume growth: f(x) - f(best) >= mu / 2 * norm(x - best)^2
            assume ceiling: f(x) - f(best) <= L / 2 * norm(x - best)^2
    else:
        sufficient
        for x in points(f):
            assume grad(f, x) == L * (x - best)
            assume value: f(x) - f(best) == L / 2 * norm(x - best)^2
