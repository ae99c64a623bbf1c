# For each block class, the members that are smooth in the norm weighted by L. After a change of variables these are
# the L-smooth functions of Taylor, Hendrickx and Glineur, Mathematical Programming 161 (2017), whose conditions are
# exact. The arguments are those of the bundled classes, which have checked them already.

class BlockSmoothConvex(L: list, conditions: string = "pairwise") of differentiable function f:
    sufficient
    forall x, y:
        assume smooth: f(x) >= f(y) + dot(grad(f, y), x - y) + dualnorm(grad(f, x) - grad(f, y), L)^2 / 2

# f - mu/2 norm(x)^2 is convex, and 1-smooth in the norm weighted by L - mu; so it is affine in a block with L[l] = mu.
class BlockSmoothStronglyConvex(mu: number, L: list) of differentiable function f:
    sufficient
    first = points(f)[1]
    for l in [l for l in 1..len(L) if L[l] == mu]:
        for x in points(f):
            assume block(grad(f, x) - grad(f, first) - mu * (x - first), l) == 0
    if max(L) == mu:
        for x in points(f):
            assume value: f(x) - f(first) == dot(grad(f, x) + grad(f, first), x - first) / 2
    else:
        forall x, y:
            change = grad(f, x) - grad(f, y) - mu * (x - y)
            gain = sum(norm(block(change, l))^2 / (2 * (L[l] - mu)) for l in 1..len(L) if L[l] > mu)
            assume smooth: f(x) >= f(y) + dot(grad(f, y), x - y) + mu / 2 * norm(x - y)^2 + gain

# f + norm(x, shift)^2 / 2 is convex, and 1-smooth in the norm weighted by L + shift.
class BlockSmooth(L: list, rho: number = none) of differentiable function f:
    sufficient
    shift = L
    if rho != none:
        shift = [min(rho, c) for c in L]
    forall x, y:
        shifted = sum(shift[l] * block(x - y, l) for l in 1..len(L))
        gain = dualnorm(grad(f, x) - grad(f, y) + shifted, [L[l] + shift[l] for l in 1..len(L)])^2 / 2
        assume smooth: f(x) >= f(y) + dot(grad(f, y), x - y) - dot(shifted, x - y) / 2 + gain
