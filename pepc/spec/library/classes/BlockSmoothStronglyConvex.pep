# mu-strongly convex, with a gradient whose block l is L[l]-Lipschitz along block l. The conditions are necessary.
# They are those of BlockSmoothConvex([c - mu for c in L]) for f(x) - mu/2 norm(x)^2; see docs/block-classes.md.
class BlockSmoothStronglyConvex(mu: number, L: list) of differentiable function f:
    require len(L) == block_count, "L = {L} has the wrong length: it needs one constant for each of the {block_count} blocks"
    require all(c > 0 for c in L), "each constant in L must be positive, but L = {L}"
    require 0 <= mu <= min(L), "mu must lie between 0 and min(L), but mu = {mu} and L = {L}"
    total
    if block_count == 1:
        sufficient
    first = points(f)[1]
    for l in 1..block_count:
        if L[l] == mu:
            for x in points(f):
                assume grad(f, x, l) - grad(f, first, l) == mu * block(x - first, l)
    forall x, y:
        lower = f(y) + dot(grad(f, y), x - y) + mu / 2 * norm(x - y)^2
        for l in 1..block_count:
            if L[l] > mu:
                change = grad(f, x, l) - grad(f, y, l) - mu * block(x - y, l)
                assume block[l]: f(x) >= lower + norm(change)^2 / (2 * (L[l] - mu))
    if max(L) == mu:
        for x in points(f):
            assume value: f(x) == f(first) + dot(grad(f, x) + grad(f, first), x - first) / 2
