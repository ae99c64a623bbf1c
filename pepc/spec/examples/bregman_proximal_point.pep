# The proximal point method in the Bregman distance of a convex function h.
# Family: composite
# Source: Censor and Zenios, Journal of Optimization Theory and Applications 73 (1992)
# Rate: 1 / (gamma N), tight
param N = 4
param gamma = 3

function f, h: Convex()
xs = minimizer(f)
point x[0]
s[0] = grad(h, x[0])

for k in 0..N - 1:
    x[k+1], s[k+1] = bregman_prox(f, h, s[k], gamma)

assume h(xs) - h(x[0]) - dot(s[0], xs - x[0]) <= 1
maximize f(x[N]) - f(xs)
