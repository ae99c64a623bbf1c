# An L-Lipschitz gradient, and f(x) - min f <= norm(grad(f, x))^2 / (2 mu). The conditions are necessary.
# An alpha in (0, 2 mu / (2 L + mu)] adds a stronger inequality. Rubbens, Hendrickx and Taylor, arXiv:2504.14377.
class Lojasiewicz(mu: number, L: number, alpha: number = none) of differentiable function f:
    require L > 0, "L must be positive, but L = {L}"
    require 0 < mu <= L, "mu must be positive and at most L, but mu = {mu} and L = {L}"
    require alpha == none or 0 <= alpha <= 2 * mu / (2 * L + mu), "alpha must lie in [0, 2 mu / (2 L + mu)], not {alpha}"
    least = f(stationary(f)[1])
    forall x:
        assume lojasiewicz: f(x) - least <= norm(grad(f, x))^2 / (2 * mu)
        assume above_minimum: f(x) - least >= norm(grad(f, x))^2 / (2 * L)
    forall x, y:
        lower = (f(y) + dot(grad(f, x) + grad(f, y), x - y) / 2
                 + norm(grad(f, x) - grad(f, y))^2 / (4 * L) - L / 4 * norm(x - y)^2)
        assume smooth: f(x) >= lower
        if alpha != none:
            gain = ((1 - alpha)^2 * (L + mu) * (f(x) - least - norm(grad(f, x))^2 / (2 * L))
                    - (L - mu) * (f(y) - least + norm(grad(f, y))^2 / (2 * L)))
            assume refined: f(x) >= lower + alpha / ((1 - alpha) * (2 * mu - (L + mu) * alpha)) * gain
