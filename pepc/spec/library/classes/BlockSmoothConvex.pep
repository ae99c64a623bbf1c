# Convex, with a gradient whose block l is L[l]-Lipschitz along block l. The conditions are necessary, not sufficient.
# pairwise: Kamri, Glineur, Hendrickx and Necoara, arXiv:2507.16675.
# consecutive: Abbaszadehpeivasti, de Klerk and Zamani, as that paper describes it.
# three_point: Rubbens, Hendrickx and Taylor, arXiv:2504.14377.
class BlockSmoothConvex(L: list, conditions: string = "pairwise") of differentiable function f:
    require len(L) == block_count, "L = {L} has the wrong length: it needs one constant for each of the {block_count} blocks"
    require all(c > 0 for c in L), "each constant in L must be positive, but L = {L}"
    require (conditions == "pairwise" or conditions == "consecutive"
             or conditions == "three_point"), "conditions is pairwise, consecutive or three_point, not {conditions}"
    total
    if block_count == 1:
        sufficient
    if conditions == "consecutive":
        forall x, y:
            assume smooth: f(x) >= f(y) + dot(grad(f, y), x - y) + norm(grad(f, x) - grad(f, y))^2 / (2 * sum(L))
        for l in 1..block_count:
            forall x, y along l:
                assume block[l]: (f(x) >= f(y) + dot(grad(f, y), x - y)
                                  + norm(grad(f, x, l) - grad(f, y, l))^2 / (2 * L[l]))
    else:
        forall x, y:
            tangent = f(y) + dot(grad(f, y), x - y)
            for l in 1..block_count:
                assume block[l]: f(x) >= tangent + norm(grad(f, x, l) - grad(f, y, l))^2 / (2 * L[l])
    if conditions == "three_point":
        forall x, y, z:
            for m in 1..block_count:
                a = f(x) - f(y) - dot(grad(f, y), x - y) - norm(grad(f, x, m) - grad(f, y, m))^2 / (2 * L[m])
                b = f(x) - f(z) - dot(grad(f, z), x - z) - norm(grad(f, x, m) - grad(f, z, m))^2 / (2 * L[m])
                own = norm(grad(f, y, m) - grad(f, z, m))^2 / (2 * L[m])
                for l in 1..block_count:
                    if l != m:
                        other = norm(grad(f, y, l) - grad(f, z, l))^2 / (2 * L[l])
                        assume three_point[m, l]: mixture(a, b, other - own) >= 0
