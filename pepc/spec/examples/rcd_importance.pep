# Random coordinate descent that draws block l with a probability proportional to L[l]^alpha.
# Family: block
# Source: Kamri et al., arXiv:2507.16675, for the class
# Rate: of order sum(L) / N for alpha = 1; no closed form is known
param N = 2
param L = [1, 4]
param alpha = 1

p = len(L)
blocks p
function f: BlockSmoothConvex(L)
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    sample l in 1..p weights [c^alpha for c in L]
    x[k+1] = x[k] - grad(f, x[k], l) / L[l]

assume norm(x[0] - xs)^2 <= 1
maximize expect(f(x[N]) - f(xs))
