# Random proximal coordinate descent, with a separable convex penalty.
# Family: block
# Source: Richtarik and Takac; Lu and Xiao for the rate
# Rate: at most p / (N + p)
param p = 2
param N = 2
param L = [1 for l in 1..p]

blocks p
function f: BlockSmoothConvex(L)
function h: Separable(Convex())
F = f + h
xs = minimizer(F)
point x[0]
assume norm(x[0] - xs, L)^2 / 2 + F(x[0]) - F(xs) <= 1

for k in 0..N - 1:
    sample l in 1..p
    x[k+1] = prox(h, x[k] - grad(f, x[k], l) / L[l], 1 / L[l], l)

maximize expect(F(x[N]) - F(xs))
