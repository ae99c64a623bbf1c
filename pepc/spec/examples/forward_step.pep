# The forward method on a cocoercive and strongly monotone operator.
# Family: monotone
# Source: Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020), for the class
# Rate: (1 - gamma mu (2 - gamma / beta))^N for gamma <= 2 beta, tight
param N = 3
param mu = 0.2
param beta = 1
param gamma = beta

operator A: CocoerciveStronglyMonotone(mu, beta)
xs = zero(A)
point x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * A(x[k])

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - xs)^2
