# The last iterate of the extragradient method, with its step defined in the spec.
# Family: monotone
# Source: Cai, Oikonomou and Zheng (2022), on the last iterate of the extragradient method
# Rate: of order 1/N in the squared norm of the operator; no closed form is known
param N = 3
param L = 1
param gamma = 1 / (2 * L)
param conditions = "pairwise"

step extragradient(F: operator, z: vector, t: number):
    ahead = z - t * F(z)
    return z - t * F(ahead)

operator A: LipschitzStronglyMonotone(0, L, conditions)
xs = zero(A)
point x[0]

for k in 0..N - 1:
    x[k+1] = extragradient(A, x[k], gamma)

assume norm(x[0] - xs)^2 <= 1
maximize norm(A(x[N]))^2
