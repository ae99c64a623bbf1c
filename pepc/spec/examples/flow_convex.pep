# The potential t (f(x) - f(xs)) + norm(x - xs)^2 / 2 does not grow along the gradient flow.
# Family: continuous time
# Source: Moucer, Taylor and Bach, arXiv:2205.12772
# Rate: a derivative of 0, which gives f(x) - f(xs) <= 1 / (2t) from a distance of 1
param t = 2.5

function f: Convex()
xs = minimizer(f)
point x
g = grad(f, x)
velocity = -g

maximize f(x) - f(xs) + t * dot(g, velocity) + dot(x - xs, velocity)
