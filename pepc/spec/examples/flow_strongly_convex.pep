# The decay of the value along the gradient flow of a strongly convex function.
# Family: continuous time
# Source: Moucer, Taylor and Bach, arXiv:2205.12772
# Rate: a derivative of -2 mu, which gives exp(-2 mu t), tight
param mu = 0.1

function f: StronglyConvex(mu)
xs = minimizer(f)
point x
g = grad(f, x)
velocity = -g

assume f(x) - f(xs) == 1
maximize dot(g, velocity)
