# Any fixed-step method: each point is the start minus a combination of all earlier gradients. Made for pepc tune.
# Family: unconstrained
# Source: Drori and Teboulle, Mathematical Programming 145 (2014)
# Rate: L / (4 N + 2) with these coefficients, which are gradient descent; with the best ones, that of ogm
param N = 3
param H = [[1 for j in 1..i] for i in 1..N]
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0]

for i in 1..N:
    x[i] = x[0] - sum(H[i, j] / L * grad(f, x[j-1]) for j in 1..i)

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
