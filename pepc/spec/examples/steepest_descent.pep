# Gradient descent with an exact line search.
# Family: unconstrained
# Source: de Klerk, Glineur and Taylor, Optimization Letters 11 (2017)
# Rate: ((L - mu) / (L + mu))^(2N), tight
param N = 2
param mu = 0.1
param L = 1

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1] = line_search(f, x[k], [grad(f, x[k])])

assume f(x[0]) - f(xs) <= 1
maximize f(x[N]) - f(xs)
