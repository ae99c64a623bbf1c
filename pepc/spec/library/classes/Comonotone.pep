# rho-comonotone: cocoercive for rho > 0, monotone for rho = 0, and negatively comonotone for rho < 0.
# Gorbunov, Taylor, Horvath and Gidel, ICML 2023.
class Comonotone(rho: number) of operator A:
    sufficient
    forall x, y:
        assume comonotone: dot(A(x) - A(y), x - y) >= rho * norm(A(x) - A(y))^2
