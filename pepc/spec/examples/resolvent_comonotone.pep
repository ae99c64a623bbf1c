# The proximal point method on a negatively comonotone operator.
# Family: monotone
# Source: Gorbunov, Taylor, Horvath and Gidel, ICML 2023
# Rate: at most alpha / ((alpha - 2 rho) N), for alpha > 2 rho
param N = 4
param rho = 0.1
param alpha = 1

operator A: Comonotone(-rho)
xs = zero(A)
point x[0]

for k in 0..N - 1:
    x[k+1] = resolvent(A, x[k], alpha)

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - x[N-1])^2
