# An exact minimizer of f over block l, with the other blocks of x kept.
# x may lie outside the domain of f, so only the terms that are defined everywhere are evaluated there.
step argmin(f: function, x: vector, l: number):
    before = total_part(f)(x)
    point move
    y = x + block(move, l)
    assume grad(f, y, l) == 0
    assume descent: f(y) <= known_value(f, x)
    return y
