# The difference-of-convex algorithm on f - h.
# Family: nonconvex
# Source: Abbaszadehpeivasti, de Klerk and Zamani, arXiv:2109.13566
# Rate: of order 1/N in the smallest squared gradient; the source has a closed form
param N = 3
param mu = [0.2, 0.1]
param L = [2, 3]

function f: SmoothStronglyConvex(mu[1], L[1])
function h: SmoothStronglyConvex(mu[2], L[2])
F = f - h
point x[0]
scalar least

for k in 0..N - 1:
    x[k+1] = linear_min(f, -grad(h, x[k]))

# F has curvature at most L[1] - mu[2], so a gradient step from each iterate shows how far it is above inf F.
for k in 0..N:
    assume above_least: F(x[k]) - norm(grad(F, x[k]))^2 / (2 * (L[1] - mu[2])) >= least
assume F(x[0]) - least <= 1
maximize min(norm(grad(F, x[k]))^2 for k in 0..N)
