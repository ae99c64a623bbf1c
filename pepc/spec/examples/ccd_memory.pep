# Any fixed-step method that sees one partial gradient at each point, in cyclic order. Made for pepc tune.
# Family: block
# Source: the form of Drori and Teboulle, for the blocks of Kamri, Glineur, Hendrickx and Necoara, arXiv:2507.16675
# Rate: no closed form; these coefficients are those of ccd, and ccd_best_memory has the best that were found
param p = 2
param K = 2
param H = [[1 for j in 1..i] for i in 1..p*K]
param L = [1 for l in 1..p]

blocks p
function f: BlockSmoothConvex(L)
xs = minimizer(f)
point x[0]

for i in 1..p*K:
    l = (i - 1) % p + 1
    d[i] = grad(f, x[i-1], l) / L[l]
    x[i] = x[0] - sum(H[i, j] * d[j] for j in 1..i)

assume norm(x[0] - xs, L)^2 <= 1
maximize f(x[p*K]) - f(xs)
