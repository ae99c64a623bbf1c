# The Bregman proximal step on f from a point where h has the subgradient s. Gives the new point and its new s.
# Dragomir, Taylor, d'Aspremont and Bolte, arXiv:1911.08510.
step bregman_prox(f: function, h: function, s: vector, t: number):
    require t > 0, "the size of a Bregman step must be positive, but it is {t}"
    point y
    g = grad(f, y)
    assume grad(h, y) == s - t * g
    return y, s - t * g
