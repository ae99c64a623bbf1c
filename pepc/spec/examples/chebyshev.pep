# The Chebyshev iteration for a positive definite linear system A x = b.
# Family: unconstrained
# Source: Bousselmi, Hendrickx and Glineur, arXiv:2302.08781, for the class
# Rate: 1 / T_N((L + mu) / (L - mu))^2, with T_N the Chebyshev polynomial, tight
param N = 3
param mu = 0.1
param L = 1

operator A: SymmetricLinear(mu, L)
point xs, x[0]
b = A(xs)

for k in 0..N - 1:
    root = (L + mu) / 2 + (L - mu) / 2 * cos(pi * (2*k + 1) / (2*N))
    x[k+1] = x[k] - (A(x[k]) - b) / root

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - xs)^2
