# L-Lipschitz.
# Kirszbraun, Fundamenta Mathematicae 22 (1934).
class Lipschitz(L: number) of single_valued operator A:
    require L >= 0, "L must not be negative, but L = {L}"
    total
    sufficient
    forall x, y:
        assume lipschitz: norm(A(x) - A(y))^2 <= L^2 * norm(x - y)^2
