# The dual of Halpern's iteration, whose coefficients count down.
# Family: fixed point
# Source: Yoon, Kim, Suh and Ryu
# Rate: 4 / (N + 1)^2, tight
param N = 4

operator T: Nonexpansive()
xs = fixed_point(T)
point y[0]
t[-1] = y[0]

for k in 0..N - 1:
    t[k] = T(y[k])
    y[k+1] = y[k] + (N - k) / (N - k + 1) * (t[k] - t[k-1])

assume norm(y[0] - xs)^2 <= 1
maximize norm(y[N] - T(y[N]))^2
