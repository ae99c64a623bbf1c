# The fast extragradient method on a Lipschitz and comonotone operator.
# Family: monotone
# Source: Lee and Kim
# Rate: at most 4 / ((1/L + 2 rho)^2 N^2)
param N = 3
param L = 1
param rho = 0

class LipschitzComonotone(L: number, rho: number) of single_valued operator T:
    forall x, y:
        assume lipschitz: norm(T(x) - T(y))^2 <= L^2 * norm(x - y)^2
        assume comonotone: dot(T(x) - T(y), x - y) >= rho * norm(T(x) - T(y))^2

operator F: LipschitzComonotone(L, rho)
zs = zero(F)
point z[0]

for k in 0..N - 1:
    b = 1 / (k + 1)
    w[k] = z[k] + b * (z[0] - z[k]) - (1 - b) * (1 / L + 2 * rho) * F(z[k])
    z[k+1] = z[k] + b * (z[0] - z[k]) - F(w[k]) / L - (1 - b) * 2 * rho * F(z[k])

assume norm(z[0] - zs)^2 <= 1
maximize norm(F(z[N]))^2
