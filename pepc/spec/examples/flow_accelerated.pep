# The potential t^2 (f(x) - f(xs)) + 2 norm(z - xs)^2 does not grow along the flow of Nesterov's method.
# Family: continuous time
# Source: Su, Boyd and Candes, Journal of Machine Learning Research (2016)
# Rate: a derivative of 0, which gives f(x) - f(xs) <= 2 / t^2 from a distance of 1
param t = 3.4

function f: Convex()
xs = minimizer(f)
point x, velocity
g = grad(f, x)
acceleration = -3 / t * velocity - g
z = x + t / 2 * velocity
z_velocity = 3 / 2 * velocity + t / 2 * acceleration

maximize 2 * t * (f(x) - f(xs)) + t^2 * dot(g, velocity) + 4 * dot(z - xs, z_velocity)
