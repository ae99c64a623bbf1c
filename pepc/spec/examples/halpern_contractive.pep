# The optimal Halpern iteration for a contraction with factor 1/gamma.
# Family: fixed point
# Source: Park and Ryu, ICML 2022
# Rate: (1 + 1/gamma)^2 / (1 + gamma + ... + gamma^N)^2, tight
param N = 4
param gamma = 1.1

operator T: Lipschitz(1 / gamma)
xs = fixed_point(T)
point x[0]

for k in 1..N:
    phi = sum(gamma^(2*i) for i in 0..k)
    x[k] = x[0] / phi + (1 - 1 / phi) * T(x[k-1])

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - T(x[N]))^2
