# Kim's accelerated proximal point method on a maximally monotone operator.
# Family: monotone
# Source: Kim, arXiv:1905.05149
# Rate: 1 / N^2, tight
param N = 4
param alpha = 2

operator A: Monotone()
xs = zero(A)
point x[0]
y[-1], y[0] = x[0], x[0]

for k in 0..N - 1:
    x[k+1] = resolvent(A, y[k], alpha)
    y[k+1] = x[k+1] + k / (k + 2) * (x[k+1] - 2 * x[k] + y[k-1])

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - y[N-1])^2
