# The resolvent of t A at x: the y with y + t A(y) = x.
step resolvent(A: operator, x: vector, t: number = 1):
    return prox(A, x, t)
