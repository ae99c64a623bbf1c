# DIANA: n workers send unbiased compressions of the differences between their gradients and their shifts.
# Family: stochastic
# Source: Mishchenko, Gorbunov, Takac and Richtarik; Gorbunov, Hanzely and Richtarik for the rate
# Rate: of order max(1 - gamma mu, 1 - alpha / 2)^N
param N = 2
param n = 2
param mu = 1/10
param L = 1
param omega = 1
param alpha = 1 / (1 + omega)
param gamma = 1 / (L * (1 + 6 * omega / n))

for i in 1..n:
    function f[i]: SmoothStronglyConvex(mu, L)
    point h[i, 0]
xs = minimizer(sum(f[i] for i in 1..n) / n)
point x[0]
assume norm(x[0] - xs)^2 + sum(norm(h[i, 0] - grad(f[i], xs))^2 for i in 1..n) / n <= 1

for k in 0..N - 1:
    for i in 1..n:
        change = grad(f[i], x[k]) - h[i, k]
        sent[i, k] = change + noise(omega * norm(change)^2)
        h[i, k+1] = h[i, k] + alpha * sent[i, k]
    x[k+1] = x[k] - gamma * sum(h[i, k] + sent[i, k] for i in 1..n) / n

maximize expect(norm(x[N] - xs)^2)
