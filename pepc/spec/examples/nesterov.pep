# Nesterov's accelerated gradient method.
# Family: unconstrained
# Source: Nesterov, Doklady Akademii Nauk SSSR 269 (1983)
# Rate: at most L / (2 t[N-1]^2), of order 2 L / N^2
param N = 5
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0]
y[0] = x[0]
t[0] = 1

for k in 0..N - 1:
    x[k+1] = y[k] - grad(f, y[k]) / L
    t[k+1] = (1 + sqrt(1 + 4 * t[k]^2)) / 2
    y[k+1] = x[k+1] + (t[k] - 1) / t[k+1] * (x[k+1] - x[k])

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
