# Cyclic coordinate descent on min(L)-smooth convex functions, whose worst case is a lower bound for ccd_all.
# Family: block
# Source: Kamri, Glineur, Hendrickx and Necoara, arXiv:2507.16675, the lower curve in Setting ALL.
# Rate: no closed form; for p = 2, 0.168836, 0.103187 and 0.0750437 at K = 1, 2 and 3.
param p = 2
param K = 3
param first = 0
param L = [1 for l in 1..p]

blocks p
function f: SmoothConvex(min(L))
xs = minimizer(f)
point x[0]

for k in 0..p*K - 1:
    l = k % p + 1
    x[k+1] = x[k] - grad(f, x[k], l) / L[l]

for c in first..K:
    assume norm(x[p*c] - xs)^2 <= 1
maximize f(x[p*K]) - f(xs)
