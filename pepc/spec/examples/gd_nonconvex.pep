# The smallest gradient that gradient descent meets on a smooth function, per unit of decrease.
# Family: nonconvex
# Source: Abbaszadehpeivasti, de Klerk and Zamani, Optimization Letters 16 (2021)
# Rate: 4 L / (3N), tight
param N = 4
param L = 1

function f: Smooth(L)
point x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - grad(f, x[k]) / L

assume f(x[0]) - f(x[N]) <= 1
maximize min(norm(grad(f, x[k]))^2 for k in 0..N)
