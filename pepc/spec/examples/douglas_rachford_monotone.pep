# The contraction of Douglas-Rachford splitting on a Lipschitz monotone plus a strongly monotone operator.
# Family: monotone
# Source: Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020)
# Rate: linear; the source has the tight factor in closed form, in three cases
param L = 1
param mu = 0.1
param alpha = 1.3
param theta = 0.9

operator A: LipschitzStronglyMonotone(0, L)
operator B: StronglyMonotone(mu)
point u, w

step split(z):
    x = resolvent(B, z, alpha)
    return z + theta * (resolvent(A, 2 * x - z, alpha) - x)

assume norm(u - w)^2 <= 1
maximize norm(split(u) - split(w))^2
