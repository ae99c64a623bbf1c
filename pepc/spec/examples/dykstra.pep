# Dykstra's method for the projection on the intersection of two convex sets.
# Family: composite
# Source: Boyle and Dykstra, Lecture Notes in Statistics 37 (1986)
# Rate: no closed form is known
param N = 3

function A, B: Indicator()
xs = minimizer(A + B)
point x[0]
p[0], q[0] = 0, 0

for k in 0..N - 1:
    y[k] = project(A, x[k] + p[k])
    p[k+1] = x[k] + p[k] - y[k]
    x[k+1] = project(B, y[k] + q[k])
    q[k+1] = y[k] + q[k] - x[k+1]

assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - project(A, x[N]))^2
