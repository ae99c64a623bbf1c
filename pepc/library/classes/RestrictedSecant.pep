# The restricted secant inequality with mu, and the error bound with L, toward one minimizer.
# The conditions say nothing of function values. Guille-Escuret, Ibrahim, Goujaud and Mitliagkas, NeurIPS 2022.
class RestrictedSecant(mu: number, L: number) of function f:
    require L > 0, "L must be positive, but L = {L}"
    require 0 <= mu <= L, "mu must lie between 0 and L, but mu = {mu} and L = {L}"
    sufficient
    if mu < L:
        forall x in stationary(f), y:
            assume secant: dot(grad(f, y), y - x) >= mu * norm(y - x)^2
            assume error_bound: norm(grad(f, y))^2 <= L^2 * norm(y - x)^2
    else:
        forall x in stationary(f), y:
            assume grad(f, y) == L * (y - x)
