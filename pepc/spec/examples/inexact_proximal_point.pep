# The proximal point method with an error of at most sigma times the length of each step.
# Family: inexact
# Source: Barre, Taylor and Bach, arXiv:2006.06041
# Rate: at most (1 + sigma) / (4 gamma N^sqrt(1 - sigma^2)), found numerically in the source
param N = 4
param gamma = 1
param sigma = 0.5

function f: Convex()
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1], v, gap = inexact_prox(f, x[k], gamma, "subgradient")
    assume accuracy: gap <= sigma^2 / 2 * norm(x[k+1] - x[k])^2

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
