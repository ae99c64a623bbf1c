# Simultaneous gradient descent and ascent moves away from the saddle point of a bilinear game.
# Family: monotone
# Source: Bousselmi, Hendrickx and Glineur, arXiv:2302.08781, for the class
# Rate: (1 + gamma^2 L^2)^N, tight
param N = 3
param L = 1
param gamma = 1 / (2 * L)

operator A: SkewLinear(L)
point x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * A(x[k])

assume norm(x[0])^2 <= 1
maximize norm(x[N])^2
