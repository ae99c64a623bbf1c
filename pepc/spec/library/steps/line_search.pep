# An exact minimizer of f on x plus the span of the directions, known only by orthogonality. That is a relaxation.
# Drori and Taylor, Mathematical Programming 184 (2020).
step line_search(f: function, x: vector, directions: list):
    necessary
    point y
    g = grad(f, y)
    assume step_orthogonal: dot(g, y - x) == 0
    for d in directions:
        assume orthogonal: dot(g, d) == 0
    return y
