# Gradient descent against any point, which need not be a minimizer.
# Family: unconstrained
# Source: Beck and Teboulle, SIAM J. Imaging Sciences 2 (2009), for the potential
# Rate: 1 / (4 N), tight
param N = 3

function f: SmoothConvex(1)
point x[0], u

for k in 0..N - 1:
    x[k+1] = x[k] - grad(f, x[k])

assume norm(x[0] - u)^2 <= 1
maximize f(x[N]) - f(u)
