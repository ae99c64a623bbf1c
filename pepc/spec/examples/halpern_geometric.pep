# Halpern's iteration for a contraction, with its weights by a recursion.
# Family: fixed point
# Source: Park and Ryu, ICML 2022
# Rate: ((1 + 1/g) / (1 + g + ... + g^N))^2, tight
param N = 5
param g = 6/5

operator T: Lipschitz(1 / g)
ys = fixed_point(T)
point y[0]
phi[0] = 1

for k in 0..N - 1:
    phi[k+1] = 1 + g^2 * phi[k]
    y[k+1] = (1 - 1 / phi[k+1]) * T(y[k]) + y[0] / phi[k+1]

assume norm(y[0] - ys)^2 <= 1
maximize norm(y[N] - T(y[N]))^2
