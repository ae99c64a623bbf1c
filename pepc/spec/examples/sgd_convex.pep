# Stochastic descent on two convex terms: a rate above a floor.
# Family: stochastic
# Source: Taylor and Bach, COLT 2019, for such potentials
# Rate: at most 1/N + 1/2
param N = 3
param g = 1/2

function f[1], f[2]: SmoothConvex(1)
xs = minimizer(f[1] + f[2])
point x[0]
assume norm(grad(f[1], xs))^2 <= 1
assume norm(x[0] - xs)^2 <= 1

for k in 0..N - 1:
    sample i in 1..2
    x[k+1] = x[k] - g * grad(f[i], x[k])

maximize expect(sum(f[1](x[k]) + f[2](x[k]) - f[1](xs) - f[2](xs) for k in 0..N - 1) / (2 * N))
