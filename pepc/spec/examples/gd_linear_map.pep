# Gradient descent on g(A x), for a smooth strongly convex g and a linear map A.
# Family: unconstrained
# Source: Bousselmi, Hendrickx and Glineur, arXiv:2302.08781
# Rate: between those of gradient descent on quadratics and on smooth convex functions; the source has a conjecture
param N = 2
param mu = 0.1
param L = 1
param sigma = 1
param gamma = 1 / (L * sigma^2)

function g: SmoothStronglyConvex(mu, L)
operator A: Linear(sigma)
point xs, x[0]
assume adjoint(A)(grad(g, A(xs))) == 0

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * adjoint(A)(grad(g, A(x[k])))

assume norm(x[0] - xs)^2 <= 1
maximize g(A(x[N])) - g(A(xs))
