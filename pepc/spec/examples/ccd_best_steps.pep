# The best step sizes that were found for cyclic coordinate descent on two blocks, for up to five cycles.
# Family: block
# Source: pepc tune on ccd_steps; docs/paper.md has the verified bounds
# Rate: about 0.2 / K for these K
param K = 2
param L = [1, 1]
require 1 <= K and K <= 5, "the steps are known for K from 1 to 5, not for {K}"

best = [
    [0.9369, 1.214],
    [0.7352, 1.313, 1.479, 1.104],
    [0.6836, 1.232, 1.296, 1.47, 1.704, 1.136],
    [0.6472, 1.157, 1.119, 1.41, 1.634, 1.559, 1.769, 1.152],
    [0.6314, 1.108, 1.006, 1.338, 1.538, 1.468, 1.737, 1.633, 1.811, 1.159]]
gamma = best[K]

blocks 2
function f: BlockSmoothConvex(L)
xs = minimizer(f)
point x[0]

for k in 0..2*K - 1:
    l = k % 2 + 1
    x[k+1] = x[k] - gamma[k+1] / L[l] * grad(f, x[k], l)

assume norm(x[0] - xs, L)^2 <= 1
maximize f(x[2*K]) - f(xs)
