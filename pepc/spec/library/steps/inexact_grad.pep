# A vector within eps of a gradient; or, for "relative", within eps times its norm.
step inexact_grad(f: function, x: vector, eps: number, notion: string = "absolute"):
    require eps >= 0, "eps must not be negative, but eps = {eps}"
    require notion == "absolute" or notion == "relative", "notion is absolute or relative, not {notion}"
    g = grad(f, x)
    if eps == 0:
        return g
    point error
    if notion == "absolute":
        assume accuracy: norm(error)^2 <= eps^2
    else:
        assume accuracy: norm(error)^2 <= eps^2 * norm(g)^2
    return g + error
