# The conjugate gradient method, as a search over the span of all earlier gradients.
# Family: unconstrained
# Source: Drori and Taylor, Mathematical Programming 184 (2020)
# Rate: that of the optimized gradient method, of order L / N^2, tight
param N = 3
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1] = line_search(f, x[0], [grad(f, x[i]) for i in 0..k])
    for i in 1..k:
        assume in_span: dot(grad(f, x[k+1]), x[i] - x[0]) == 0

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
