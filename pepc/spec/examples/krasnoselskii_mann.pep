# The Krasnoselskii-Mann iteration with a constant weight.
# Family: fixed point
# Source: Lieder, PhD thesis, HHU Dusseldorf (2018)
# Rate: (N / (N + 1))^N / ((N + 1) gamma (1 - gamma)) for 1/2 <= gamma <= (1 + sqrt(N / (N + 1))) / 2
param N = 3
param gamma = 3/4

operator T: Nonexpansive()
xs = fixed_point(T)
point x[0]

for k in 0..N - 1:
    x[k+1] = (1 - gamma) * x[k] + gamma * T(x[k])

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - T(x[N]))^2
