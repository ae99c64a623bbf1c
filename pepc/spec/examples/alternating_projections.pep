# Alternating projections on two convex sets that meet.
# Family: composite
# Source: Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017)
# Rate: of order 1/N in the squared distance to the first set
param N = 3

function A, B: Indicator()
xs = minimizer(A + B)
point x[0]

for k in 0..N - 1:
    x[k+1] = project(B, project(A, x[k]))

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - project(A, x[N]))^2
