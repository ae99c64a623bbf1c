# Not necessarily convex, with a gradient whose block l is L[l]-Lipschitz along block l. The conditions are necessary.
# With rho, f(x) + rho/2 norm(x)^2 is convex too, which relates all pairs of points. See docs/block-classes.md.
class BlockSmooth(L: list, rho: number = none) of differentiable function f:
    require len(L) == block_count, "L = {L} has the wrong length: it needs one constant for each of the {block_count} blocks"
    require all(c > 0 for c in L), "each constant in L must be positive, but L = {L}"
    require rho == none or rho >= 0, "rho must not be negative, but rho = {rho}"
    total
    if block_count == 1:
        sufficient
    for l in 1..block_count:
        forall x, y along l:
            assume block[l]: (f(x) >= f(y) + dot(grad(f, x, l) + grad(f, y, l), x - y) / 2
                              + norm(grad(f, x, l) - grad(f, y, l))^2 / (4 * L[l]) - L[l] / 4 * norm(x - y)^2)
    if rho != none:
        forall x, y:
            lower = f(y) + dot(grad(f, y), x - y) - rho / 2 * norm(x - y)^2
            for l in 1..block_count:
                change = grad(f, x, l) - grad(f, y, l) + rho * block(x - y, l)
                assume weakly_convex[l]: f(x) >= lower + norm(change)^2 / (2 * (L[l] + rho))
