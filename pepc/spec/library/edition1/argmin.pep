# An exact minimizer of f over block l, with the other blocks of x kept.
step argmin(f: function, x: vector, l: number):
    before = f(x)
    point move
    y = x + block(move, l)
    assume grad(f, y, l) == 0
    assume descent: f(y) <= before
    return y
