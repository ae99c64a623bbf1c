# The proximal point method on a maximally monotone operator.
# Family: monotone
# Source: Gu and Yang, SIAM J. Optimization 30 (2020)
# Rate: (1 - 1/N)^(N - 1) / N, tight
param N = 4
param alpha = 2

operator A: Monotone()
xs = zero(A)
point x[0]

for k in 0..N - 1:
    x[k+1] = resolvent(A, x[k], alpha)

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - x[N-1])^2
