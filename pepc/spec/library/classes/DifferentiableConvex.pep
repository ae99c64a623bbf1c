# Convex and differentiable, with no bound on the curvature: one gradient at each point. The conditions are necessary.
# It is not total: a mirror map such as the entropy has gradients only inside its domain.
# Dragomir, Taylor, d'Aspremont and Bolte, arXiv:1911.08510.
class DifferentiableConvex() of differentiable function f:
    forall x, y:
        assume convex: f(x) >= f(y) + dot(grad(f, y), x - y)
