# Mirror descent with a strongly convex mirror map, measured at its best iterate.
# Family: composite
# Source: Dragomir, Taylor, d'Aspremont and Bolte, arXiv:1911.08510, for the step
# Rate: M sqrt(2 / (N + 1)) for the default step, tight
param N = 3
param M = 1
param gamma = sqrt(2 / (N + 1)) / M

function f: LipschitzConvex(M)
function h: StronglyConvex(1)
xs = minimizer(f)
point x[0]
s[0] = grad(h, x[0])

for k in 0..N - 1:
    x[k+1], s[k+1] = bregman_step(h, s[k], grad(f, x[k]), gamma)

assume h(xs) - h(x[0]) - dot(s[0], xs - x[0]) <= 1
maximize min(f(x[k]) - f(xs) for k in 0..N)
