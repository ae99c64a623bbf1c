# The mirror step from a point where h has the subgradient s, along -g. Gives the new point and its subgradient of h.
# Dragomir, Taylor, d'Aspremont and Bolte, arXiv:1911.08510.
step bregman_step(h: function, s: vector, g: vector, t: number):
    require t > 0, "the size of a Bregman step must be positive, but it is {t}"
    point y
    assume grad(h, y) == s - t * g
    return y, s - t * g
