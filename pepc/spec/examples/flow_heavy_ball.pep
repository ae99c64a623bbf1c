# The decay of a potential along the damped oscillator of a strongly convex function.
# Family: continuous time
# Source: Wilson, Recht and Jordan, Journal of Machine Learning Research 22 (2021)
# Rate: a derivative of -sqrt(mu), which gives exp(-sqrt(mu) t), tight for this potential
param mu = 0.1

function f: StronglyConvex(mu)
xs = minimizer(f)
point x, velocity
g = grad(f, x)
acceleration = -2 * sqrt(mu) * velocity - g
z = sqrt(mu) * (x - xs) + velocity

assume f(x) - f(xs) + norm(z)^2 / 2 == 1
maximize dot(g, velocity) + dot(z, sqrt(mu) * velocity + acceleration)
