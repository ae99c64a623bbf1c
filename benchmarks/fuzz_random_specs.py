"""Seeded specs of random methods for benchmarks/fuzz.py, with twists that the reading by means could get wrong.

Each has n blocks, terms or workers. Many twists break the symmetry between those, or the independence of a draw.
"""

import copy
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random

BLOCKS, TERMS, WORKERS = "blocks", "terms", "workers"
_DRAW = "sample j in 1..n"


@dataclass
class Draft:
    """A spec in parts. A pass draws j, takes the direction d, and changes it in `body`."""

    family: str
    membership: str
    measure: str
    before: list[str] = field(default_factory=list)
    draw: list[str] = field(default_factory=lambda: [_DRAW])
    body: list[str] = field(default_factory=list)
    body_end: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    vectors: list[str] = field(default_factory=lambda: ["x[0] - xs", "x[N] - xs", "grad(F, x[N])", "d"])
    scalars: list[str] = field(default_factory=list)
    """These two can be read at the end, and are bounded."""
    solves_late: bool = False

    def part(self, point: str, member: str = "j") -> str:
        return f"grad(f, {point}, {member})" if self.family == BLOCKS else f"grad(f[{member}], {point})"

    def probed(self, rng: Random) -> "Draft":
        """With a measure that a false orthogonality would change. What twists have added is the most likely."""
        first, second = rng.choice(self.vectors[-3:]), rng.choice(self.vectors)
        forms = [f"dot({first}, {second})", f"norm({first} - ({second}))^2", *self.scalars, *self.scalars]
        draft = copy.deepcopy(self)
        draft.measure = rng.choice(["", "", "-"]) + f"({rng.choice(forms)})"
        return draft

    def text(self) -> str:
        solution = ["xs = minimizer(F)", "assume norm(x[0] - xs)^2 <= 1"]
        if self.family == BLOCKS:
            functions = ["blocks n", f"function f: {self.membership}", "F = f"]
        else:
            functions = [f"for i in 1..n:\n    function f[i]: {self.membership}", "F = sum(f[i] for i in 1..n) / n"]
            solution.append("assume sum(norm(grad(f[i], xs))^2 for i in 1..n) / n <= 1/4")
        direction = "grad(F, x[k])" if self.family == WORKERS else self.part("x[k]")
        passes = [*self.draw, f"d = {direction}", *self.body, "x[k+1] = x[k] - d / 2", *self.body_end]
        lines = [
            *("param N = 2", "param n = 2", *functions, "point x[0]"),
            *([] if self.solves_late else solution),
            *self.before,
            "for k in 0..N - 1:",
            *(f"    {line}" for lines in passes for line in lines.splitlines()),
            *(solution if self.solves_late else []),
            *self.after,
            f"maximize expect({self.measure})",
        ]
        return "\n".join(lines) + "\n"


def plain(rng: Random) -> Draft:
    family = rng.choice([BLOCKS, BLOCKS, TERMS, TERMS, WORKERS])
    convex = "BlockSmoothConvex([1 for i in 1..n])" if family == BLOCKS else "SmoothConvex(1)"
    membership, measure = rng.choice(
        [(convex, "F(x[N]) - F(xs)"), ("SmoothStronglyConvex(1/2, 1)", "norm(x[N] - xs)^2")]
    )
    return Draft(family, membership, measure, draw=[] if family == WORKERS else [_DRAW])


def with_two_point_noise(text: str) -> str:
    """A special case of the spec that has a tree: each `e = noise(v)` is a vector with a random sign."""
    lines = r"\1point size\n\1assume norm(size)^2 <= \3\n\1sample sign in [-1, 1]\n\1\2 = sign * size"
    return re.sub(r"^( *)(\S.*) = noise\((.*)\)$", lines, text, flags=re.MULTILINE)


def _drawing(draft: Draft) -> None:
    draft.draw = draft.draw or [_DRAW]


def member_told_apart(draft: Draft, rng: Random) -> None:
    _drawing(draft)
    own = draft.part("x[k]", "i")
    lines = [
        "if j == 1:\n    d = 2 * d", "if j == n:\n    d = -d", "d = d * j / n", "d = [d * i / n for i in 1..n][j]",
        *(f"d = d - {draft.part('x[k]', member)}" for member in ("1", "n", "j % n + 1", "n + 1 - j")),
        *(f"d = sum({own} for i in {members}) / n" for members in ("2..n", "1..n - 1", "1..j", "1..n if i != j")),
        *(f"for i in 1..n:\n    if i == {other}:\n        d = d + {own}" for other in ("1", "j")),
        f"d = [{own} for i in 1..n][{rng.choice(['1', 'j'])}]",
    ]  # fmt: skip
    draft.body.append(rng.choice(lines))


def other_chances(draft: Draft, rng: Random) -> None:
    draft.draw = [
        rng.choice([
            f"{_DRAW} weights [i^2 for i in 1..n]", f"{_DRAW} weights [3] + [1 for i in 2..n]", "sample j in 2..n",
            f"{_DRAW} weights [2 for i in 1..n]", "choose j in 1..n", "j = k % n + 1", "sample j in [1] + (1..n)",
            "sample j in 1..2",
        ])
    ]  # fmt: skip


def draw_of_the_last_pass(draft: Draft, rng: Random) -> None:
    _drawing(draft)
    draft.before.append(f"{_DRAW}\nold = j")
    draft.draw = rng.choice([[], ["old = j", *draft.draw], ["old = j", *draft.draw], ["if k == 1:", f"    {_DRAW}"]])
    draft.draw = draft.draw or ["old = j"]
    draft.body.append(f"d = d {rng.choice('+-')} {draft.part(rng.choice(['x[k]', 'x[0]']), 'old')} / 2")
    draft.vectors.append(draft.part("x[N]", "old"))


def draw_used_again(draft: Draft, rng: Random) -> None:
    _drawing(draft)
    again = draft.part("x[k] - d")
    draft.body.append(rng.choice([f"d = {again}", f"d = d + {again} / 2", "d = grad(F, x[k] - d)", "d = d"]))
    draft.vectors += [draft.part("x[0]"), draft.part("x[N]")]


def second_draw(draft: Draft, rng: Random) -> None:
    _drawing(draft)
    other = draft.part(rng.choice(["x[k]", "x[k] - d"]), "m")
    lines = [
        f"d = (d + {other}) / 2",
        f"d = d - {other}",
        "if m == j:\n    d = 2 * d",
        f"d = {draft.part(f'x[k] - {other}')}",
    ]
    lines += ["d = block(d, m)", "d = d - block(d, m)"] * (draft.family == BLOCKS)
    draft.body += ["sample m in 1..n", rng.choice(lines)]
    draft.vectors += [draft.part("x[0]"), draft.part("x[0]", "m")]


def table(draft: Draft, rng: Random) -> None:
    """It is read before or after it is written."""
    _drawing(draft)
    start = rng.choice(["phi[i] = x[0]", f"phi[i] = x[0] - {draft.part('x[0]', 'i')}", "point phi[i]"])
    draft.before.append(f"for i in 1..n:\n    {start}")
    draft.after += ["assume expect(sum(norm(first[i] - xs)^2 for i in 1..n)) / n <= 4"]
    draft.before.append("for i in 1..n:\n    first[i] = phi[i]")
    mean = f"sum({draft.part('phi[i]', 'i')} for i in 1..n) / n"
    read = rng.choice([f"d = d - {draft.part('phi[j]')} + {mean}", f"d = {mean}", "d = d + (x[k] - phi[j]) / 2"])
    write = f"phi[j] = {rng.choice(['x[k]', 'x[k] - d', '(phi[j] + x[k]) / 2', 'sum(phi[i] for i in 1..n) / n - d'])}"
    draft.body += rng.choice([[read, write], [write, read], [write, read, write]])
    draft.vectors += ["phi[j] - xs", "sum(phi[i] for i in 1..n) / n - xs"]
    draft.scalars += [
        "sum(norm(phi[i] - xs)^2 for i in 1..n)",
        f"sum(dot(phi[i] - xs, {draft.part('x[N]', 'i')}) for i in 1..n)",
    ]


def loop_over_members(draft: Draft, rng: Random) -> None:
    own, moving = draft.part("x[k]", "i"), draft.part("x[k] - s", "i")
    lines = [
        f"s = s + {own} / n", f"s = s + {moving} / n", f"s = s / 2 + {own}", f"s = {own}", "s = s + d / n",
        f"t = t / 2\n    s = s + t * {own}", f"u[i] = s\n    s = s + {own} + u[i]",
        f"u[i] = {own}\n    s = s + sum(u[m] for m in 1..n) / n^2", f"u[i] = {own} - sum(u[m] for m in 1..n) / n",
    ]  # fmt: skip
    draft.body += ["s = 0 * d\nt = 1\nfor i in 1..n:\n    u[i] = d", f"for i in 1..n:\n    {rng.choice(lines)}"]
    draft.body.append(rng.choice(["d = s", "d = (s + sum(u[i] for i in 1..n) / n) / 2", f"d = s + {own}"]))


def nested_sums(draft: Draft, rng: Random) -> None:
    first, second = draft.part("x[N]", "i"), draft.part(rng.choice(["x[0]", "x[N]"]), "m")
    crossed = draft.part(f"x[k] - {draft.part('x[k]', rng.choice('im'))}", "i")
    draft.body += rng.choice([[], [], [f"d = sum({crossed} for i in 1..n for m in 1..n) / n^2"]])
    draft.scalars += [
        f"sum(sum(dot({first}, {second}) for m in 1..n) for i in 1..n)",
        f"sum(norm({first} - {second})^2 for i in 1..n for m in 1..n)",
        f"sum(norm({first} - sum({second} for m in 1..n) / n)^2 for i in 1..n)",
        f"sum(dot({first}, sum({first} for i in 1..n)) for i in 1..n)",
        f"sum(dot({first}, d) + norm(d)^2 for i in 1..n)",
    ]


def local_steps(draft: Draft, rng: Random) -> None:
    """Each member keeps a point of its own."""
    mixed = rng.choice(["y[i]", "(y[i] + x[k]) / 2", "x[k] - d"])
    draft.before.append("for i in 1..n:\n    y[i] = x[0]")
    draft.body += [
        f"for i in 1..n:\n    y[i] = {mixed} - {draft.part('y[i]', 'i')} / 2",
        "d = x[k] - sum(y[i] for i in 1..n) / n",
    ]
    draft.scalars += ["sum(norm(y[i] - x[N])^2 for i in 1..n)", "sum(F(y[i]) - F(xs) for i in 1..n)"]


def draw_of_each_member(draft: Draft, rng: Random) -> None:
    lines = rng.choice(
        [["sample c in [0, 2]", f"c * {draft.part('x[k]', 'i')}"], ["sample m in 1..n", draft.part("x[k]", "m")]]
    )
    draft.body += [f"for i in 1..n:\n    {lines[0]}\n    u[i] = {lines[1]}", "d = sum(u[i] for i in 1..n) / n"]
    draft.scalars.append("sum(norm(u[i] - d)^2 for i in 1..n)")


def subgradients(draft: Draft, rng: Random) -> None:
    """One that is taken after a draw may depend on it."""
    draft.membership = "LipschitzConvex(1)"
    draft.draw = ["early = grad(F, x[k])", *draft.draw]
    draft.body += rng.choice([[], ["d = d - early / n"], ["d = d - grad(F, x[k])"]])
    draft.vectors += ["early", "grad(F, x[0])"]


def proximal_step(draft: Draft, rng: Random) -> None:
    _drawing(draft)
    if draft.family == BLOCKS:
        draft.before.append(
            f"function h: {rng.choice(['Separable(LipschitzConvex(1))', 'Separable(SmoothConvex(1))'])}"
        )
        draft.before.append("assume norm(grad(h, x[0]))^2 <= 1")
        draft.body.append(
            f"d = x[k] - {rng.choice(['prox(h, x[k] - d, 1, j)', 'prox(h, x[k] - d, 1)', 'prox(h, x[k], 1, j)'])}"
        )
        draft.scalars += ["h(x[N]) - h(x[0])", "component(h, j)(x[N]) - component(h, j)(x[0])"]
    else:
        draft.body.append(f"d = x[k] - prox({rng.choice(['f[j]', 'F'])}, {rng.choice(['x[k]', 'x[k] + d'])}, 1)")
        draft.scalars += ["f[j](x[N]) - f[j](xs)", "f[j](x[0]) - f[j](xs)"]


def late_minimizer(draft: Draft, rng: Random) -> None:
    """It is one point for all outcomes, wherever it stands."""
    draft.solves_late = True
    if draft.family != BLOCKS and rng.random() < 0.5:
        draft.after.append("for i in 1..n:\n    own[i] = minimizer(f[i])\n    assume norm(own[i] - xs)^2 <= 1")
        draft.vectors.append("sum(own[i] for i in 1..n) / n - xs")
        draft.scalars.append("sum(norm(own[i] - x[N])^2 for i in 1..n)")


def mean_of_a_vector(draft: Draft, rng: Random) -> None:
    draft.body += rng.choice([[], ["d = expect(d)"], ["d = 2 * (d - expect(d))"]])
    draft.after.append("center = expect(x[N])\nspread = expect(norm(d)^2)")
    draft.vectors.append("center - xs")
    draft.scalars += ["F(center) - F(xs)", "spread - norm(d)^2 / 2"]


def coin(draft: Draft, rng: Random) -> None:
    toss = rng.choice(
        ["sample c in [0, 1]", "sample c in [0, 1] weights [n - 1, 1]", "sample c in [-1, 2] weights [2, 1]"]
    )
    uses = [
        "d = c * d", "if c == 0:\n    d = grad(F, x[k])", "if c != 0:\n    w = x[k] - d\nd = d + (x[k] - w) / 2",
        f"if c == 0:\n    sample m in 1..n\n    d = {draft.part('x[k] - d', 'm')}",
        "if c == 0:\n    assume norm(d)^2 <= 1/100", "if c == 0:\n    d = grad(F, x[k] - d)",
    ]  # fmt: skip
    draft.before += ["w = x[0]", rng.choice(["c = 1", "c = 1", toss])]
    use = rng.choice(uses)
    draft.body += rng.choice([[toss, use], [toss, use], [use, toss], [use]])
    draft.vectors += ["w - xs", "c * d"]


def noise(draft: Draft, rng: Random) -> None:
    drawn = f"e = noise({rng.choice(['1/4', '1/4', 'norm(grad(F, x[k]))^2', 'norm(x[k] - xs)^2 / n'])})"
    drawn = drawn.replace("xs", "x[0]") if draft.solves_late else drawn
    uses = ["d = d + e", "d = d + e - past", "d = grad(F, x[k] + e) + e", "d = d + past"]
    if draft.draw:
        uses += [f"d = {draft.part('x[k] + e')}", "d = d + block(e, j)" if draft.family == BLOCKS else "d = d - e"]
    draft.before.append(rng.choice(["past = 0 * x[0]", "past = noise(1/4)"]))
    (draft.draw if rng.random() < 0.3 else draft.body).insert(0, drawn)
    draft.body.append(rng.choice(uses))
    draft.body_end.append("past = e")
    draft.vectors.append("e")


def noise_of_each_member(draft: Draft, rng: Random) -> None:
    variance = rng.choice(["1/4", f"norm({draft.part('x[k]', 'i')})^2"])
    sent = rng.choice([f"{draft.part('x[k]', 'i')} + z[i]", draft.part("x[k] + z[i]", "i")])
    lines = rng.choice([
        f"for i in 1..n:\n    z[i] = noise({variance})", "shared = noise(1/4)\nfor i in 1..n:\n    z[i] = shared",
    ])  # fmt: skip
    draft.body += [lines, f"d = (d + sum({sent} for i in 1..n) / n) / 2"]
    draft.vectors += ["sum(z[i] for i in 1..n)", *(["z[j]"] if draft.draw else [])]
    draft.scalars.append(f"sum(dot(z[i], {draft.part('x[N]', 'i')}) for i in 1..n)")


def adversary(draft: Draft, rng: Random) -> None:
    """A point knows the draws that come before it, and no others."""
    made = "point v\nassume norm(v)^2 <= 1/4"
    place = rng.choice([draft.before, draft.draw, draft.body, draft.body])
    place.insert(0, made)
    ties = ["", "", "assume dot(v, d) >= norm(d)^2 / 4", "assume expect(dot(v, d)) == 0", "assume v == d / 8"]
    ties += ["assume block(v, j) == 0", "v = block(v, j)"] * (draft.family == BLOCKS)
    draft.body += [rng.choice(ties), "d = d + v"]
    draft.vectors.append("v")


def compressor(draft: Draft, rng: Random) -> None:
    step = "step squeeze(v):\n    point c\n    assume norm(c - v)^2 <= norm(v)^2 / 4\n    return c"
    draft.before.append(rng.choice(["", "", "unique "]) + step)
    sent = rng.choice([draft.part("x[k]", "i"), "d"])
    draft.body.append(rng.choice([f"d = sum(squeeze({sent}) for i in 1..n) / n", "d = squeeze(d)"]))


def extremes(draft: Draft, rng: Random) -> None:
    own = f"norm({draft.part('x[0]', 'i')})^2"
    lines = [
        f"assume max({own} for i in 1..n) <= 1/9", f"for i in 1..n:\n    assume {own} <= 1/9",
        f"assume min({own} for i in 1..n) >= 1/100", "assume max(norm(d)^2, norm(x[N] - x[0])^2) <= 1/9",
        "choose c in [0, 1]\nd = c * d + (1 - c) * grad(F, x[N])",
        "scalar t\nassume norm(d)^2 <= t\nassume expect(t) <= 1/9",
    ]  # fmt: skip
    draft.after.append(rng.choice(lines))
    draft.scalars += [f"min({own} for i in 1..n)", "min(norm(d)^2, norm(x[N] - xs)^2)", "abs(dot(d, x[0] - xs))"]


def other_class(draft: Draft, rng: Random) -> None:
    """Some of these ask for stationary points, or have matrix inequalities."""
    classes = [
        "Quadratic(1/4, 1)", "Smooth(1)", "Lojasiewicz(1/4, 1)", "RestrictedSecant(1/4, 1)", "ConvexQuadraticGrowth(1)",
        "SmoothLipschitzConvex(1, 1/2)", "Support(1)",
    ]  # fmt: skip
    if draft.family == BLOCKS:
        constants = rng.choice(["[1 for i in 1..n]", "[2 for i in 1..n]", "[i for i in 1..n]"])
        classes += [
            *(f'BlockSmoothConvex({constants}, "{conditions}")' for conditions in ("consecutive", "three_point")),
            *(f"BlockSmoothStronglyConvex({mu}, {constants})" for mu in ("1/4", "1")),
            f"BlockSmooth({constants}, 1)", f"BlockSmooth({constants})",
            "Separable(SmoothConvex(1))", "Separable(LipschitzConvex(1))",
            "Separable(Quadratic(1/4, 1))", "Separable(Support(1))",
        ]  # fmt: skip
    else:
        classes += ["SmoothConvex(i)"]
    draft.membership = rng.choice(classes)


def operators(draft: Draft, rng: Random) -> None:
    """One for all members, or one for each."""
    _drawing(draft)
    kind = rng.choice(["Linear(1)", "SymmetricLinear(0, 1)", "SkewLinear(1)", "Cocoercive(1)", "Nonexpansive()"])
    is_family = draft.family != BLOCKS and rng.random() < 0.6
    own, drawn = ("A[i]", "A[j]") if is_family else ("A", "A")
    draft.before.append(f"for i in 1..n:\n    operator A[i]: {kind}" if is_family else f"operator A: {kind}")
    draft.before.append(f"assume sum(norm({own}(0))^2 for i in 1..n) <= 1")
    images = [f"{drawn}(d)", f"sum({own}({draft.part('x[k]', 'i')}) for i in 1..n) / n", f"resolvent({drawn}, d, 1/2)"]
    images += [f"adjoint({drawn})({drawn}(d))"] * ("Linear" in kind)
    draft.body.append(f"d = {rng.choice(images)}")
    draft.vectors += [f"{drawn}(x[0] - xs)", f"sum({own}(x[N] - xs) for i in 1..n) / n"]


def bundled_step(draft: Draft, rng: Random) -> None:
    _drawing(draft)
    own = "f" if draft.family == BLOCKS else "f[j]"
    region = rng.choice(["Indicator(1)", "Indicator(R=1/2)", "Indicator(R=1, center=x[0])"])
    is_separable = draft.family == BLOCKS and rng.random() < 0.6
    draft.before += [f"function C: {f'Separable({region})' if is_separable else region}", "inside = C(x[0])"]
    points = [
        "line_search(F, x[k], [d])", f"x[k] - inexact_grad({own}, x[k], 1/2)", "linear_min(C, d)",
        f'x[k] - inexact_grad({own}, x[k], 1/2, "relative")', "project(C, x[k] - d)",
    ]  # fmt: skip
    points += ["argmin(f, x[k], j)"] * (draft.family == BLOCKS) + ["project(C, x[k] - d, j)"] * 2 * is_separable
    draft.body += [f"d = x[k] - ({rng.choice(points)})", "assume norm(d)^2 <= 9"]


Twist = Callable[[Draft, Random], None]
TWISTS: tuple[Twist, ...] = (
    member_told_apart, other_chances, draw_of_the_last_pass, draw_used_again, second_draw, table, loop_over_members,
    nested_sums, local_steps, draw_of_each_member, subgradients, proximal_step, late_minimizer, mean_of_a_vector, coin,
    noise, noise_of_each_member, adversary, compressor, extremes, other_class, operators, bundled_step,
)  # fmt: skip


def twisted(draft: Draft, rng: Random, count: int, among: Sequence[Twist] = TWISTS) -> tuple[Draft, list[str]]:
    """A copy with so many twists, and their names."""
    draft, twists = copy.deepcopy(draft), rng.sample(among, min(count, len(among)))
    for twist in twists:
        twist(draft, rng)
    return draft, [twist.__name__ for twist in twists]
