# Cyclic coordinate descent when every cycle ends near a minimizer, under a chosen description of the class.
# Family: block
# Source: Abbaszadehpeivasti, de Klerk and Zamani, as Kamri, Glineur, Hendrickx and Necoara compute it, arXiv:2507.16675.
# Rate: no closed form; with the consecutive conditions and p = 2, 1/3 for K = 1 and 0.187686 for K = 2.
param p = 2
param K = 2
param conditions = "consecutive"
param first = 0
param L = [1 for l in 1..p]

blocks p
function f: BlockSmoothConvex(L, conditions=conditions)
xs = minimizer(f)
point x[0]

for k in 0..p*K - 1:
    l = k % p + 1
    x[k+1] = x[k] - grad(f, x[k], l) / L[l]

for c in first..K:
    assume norm(x[p*c] - xs)^2 <= 1
maximize f(x[p*K]) - f(xs)
