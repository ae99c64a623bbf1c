# Maximally monotone, and possibly set-valued.
# Bauschke and Combettes, Convex Analysis and Monotone Operator Theory in Hilbert Spaces (2017).
class Monotone() of operator A:
    sufficient
    forall x, y:
        assume monotone: dot(A(x) - A(y), x - y) >= 0
