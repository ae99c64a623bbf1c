# An L-Lipschitz gradient, and f(x) - min f <= norm(grad(f, x))^2 / (2 mu). The conditions are necessary.
# Each alpha in [0, 2 mu / (2 L + mu)] gives a stronger inequality; conditions="refined" takes all of them at once.
# Rubbens, Hendrickx and Taylor, arXiv:2504.14377.
class Lojasiewicz(mu: number, L: number, alpha: number = none,
                  conditions: string = "pairwise") of differentiable function f:
    require L > 0, "L must be positive, but L = {L}"
    require 0 < mu <= L, "mu must be positive and at most L, but mu = {mu} and L = {L}"
    require alpha == none or 0 <= alpha <= 2 * mu / (2 * L + mu), "alpha must lie in [0, 2 mu / (2 L + mu)], not {alpha}"
    require conditions == "pairwise" or conditions == "refined", "conditions is pairwise or refined, not {conditions}"
    require alpha == none or conditions == "pairwise", "the refined conditions cover every alpha; leave alpha out"
    total
    least = f(stationary(f)[1])
    top = 2 * mu / (2 * L + mu)
    forall x:
        assume lojasiewicz: f(x) - least <= norm(grad(f, x))^2 / (2 * mu)
        assume above_minimum: f(x) - least >= norm(grad(f, x))^2 / (2 * L)
    forall x, y:
        lower = (f(y) + dot(grad(f, x) + grad(f, y), x - y) / 2
                 + norm(grad(f, x) - grad(f, y))^2 / (4 * L) - L / 4 * norm(x - y)^2)
        gain = (L + mu) * (f(x) - least - norm(grad(f, x))^2 / (2 * L))
        loss = (L - mu) * (f(y) - least + norm(grad(f, y))^2 / (2 * L))
        if conditions == "pairwise":
            assume smooth: f(x) >= lower
        if alpha != none:
            weight = alpha / ((1 - alpha) * (2 * mu - (L + mu) * alpha))
            assume refined: f(x) >= lower + weight * ((1 - alpha)^2 * gain - loss)
        if conditions == "refined":
            # Without its denominator the refined inequality is a cubic in alpha, with the coefficients c[0] to c[3].
            # It holds on [0, top] exactly if it is (top - alpha) p + alpha q, for two sums of squares of degree 2.
            slack = f(x) - lower
            c[0], c[1] = 2 * mu * slack, loss - gain - (L + 3 * mu) * slack
            c[2], c[3] = (L + mu) * slack + 2 * gain, -gain
            scalar p1, p2
            q1 = (c[2] + 2 * p1 - top * p2) / 2
            semidefinite lower_end: [[c[0] / top, p1], [p1, p2]]
            semidefinite upper_end: [[c[1] + c[0] / top - 2 * top * p1, q1], [q1, c[3] + p2]]
