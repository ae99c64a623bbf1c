# A method that makes the gradient small, with little memory.
# Family: unconstrained
# Source: Zhou, Tian, So and Cheng
# Rate: at most 12 / ((N + 2) (N + 3))
param N = 3

function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
v[0] = 0

for k in 0..N - 1:
    v[k+1] = v[k] + 12 / ((N - k + 1) * (N - k + 2) * (N - k + 3)) * grad(f, x[k])
    x[k+1] = x[k] - grad(f, x[k]) - (N - k) * (N - k + 1) * (N - k + 2) / 6 * v[k+1]

assume f(x[0]) - f(xs) <= 1
maximize norm(grad(f, x[N]))^2
