# The past extragradient method for a variational inequality over a convex set.
# Family: monotone
# Source: Gorbunov, Taylor and Gidel, arXiv:2205.08446
# Rate: of order 1/N in the squared length of the last step; no closed form is known
param N = 3
param L = 1
param gamma = 1 / (4 * L)

operator A: LipschitzStronglyMonotone(0, L)
function C: Indicator()
point xs, start
assume solution: A(xs) + grad(C, xs) == 0
x[0] = project(C, start)
y[-1] = x[0]

for k in 0..N - 1:
    y[k] = project(C, x[k] - gamma * A(y[k-1]))
    x[k+1] = project(C, x[k] - gamma * A(y[k]))

assume norm(start - xs)^2 <= 1
maximize norm(x[N] - x[N-1])^2
