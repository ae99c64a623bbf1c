# The potential of Nesterov's accelerated method does not grow in one step.
# Family: potential functions
# Source: d'Aspremont, Scieur and Taylor, Acceleration Methods, arXiv:2101.09545
# Rate: 0, which gives a rate of order L / N^2
param t = 10
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0], z[0]
lambda[0] = t
lambda[1] = (1 + sqrt(1 + 4 * t^2)) / 2

y = x[0] + (z[0] - x[0]) / lambda[1]
x[1] = y - grad(f, y) / L
z[1] = z[0] - lambda[1] / L * grad(f, y)

for i in 0..1:
    V[i] = lambda[i]^2 * (f(x[i]) - f(xs)) + L / 2 * norm(z[i] - xs)^2
maximize V[1] - V[0]
