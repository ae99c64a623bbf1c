"""Seeded random specs for benchmarks/fuzz.py: a plain method, and twists that an analysis of its text could miss."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random

_CONVEX = "f(u) >= f(v) + dot(grad(f, v), u - v) + norm(grad(f, u) - grad(f, v))^2 / 2"
_STEP_SIZES = ("1", "1/2", "1/10", "3/2", "0")


@dataclass
class Draft:
    """A spec in parts. In `update`, {x} is the point and {size} the name of the step size."""

    is_ranged: bool
    """Whether the question is for all h in 0..1; else it is for all horizons."""
    membership: str
    goal: str
    """In the last point {y}."""
    size: str
    update: str = "{x} - {size} * grad(f, {x})"
    call: str | None = None
    """What the loop calls for an update, if it is a step."""
    is_unique: bool = False
    first: int = 0
    solved: str = "f"
    start: list[str] = field(default_factory=lambda: ["point x[{first}]"])
    radius: str = "1"
    last: str = "x[N]"
    mean: str = "{}"
    classes: list[str] = field(default_factory=list)
    functions: list[str] = field(default_factory=list)
    before: list[str] = field(default_factory=list)
    body: list[str] = field(default_factory=list)
    body_end: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    solves_late: bool = False

    def updated(self, point: str) -> str:
        return f"{self.call}({point})" if self.call else self.update.format(x=point, size="t")

    def text(self) -> str:
        solution = [f"xs = minimizer({self.solved})"]
        step = [f"{'unique ' * self.is_unique}step move(z):", f"    return {self.update.format(x='z', size='t')}"]
        passes = [*self.body, f"x[k+1] = {self.updated('x[k]')}", *self.body_end]
        lines = [
            *("param N = 2", "param h = 1/2", "blocks 2", *self.classes, f"function f: {self.membership}"),
            *self.functions,
            *([] if self.solves_late else solution),
            *(line.format(first=self.first) for line in self.start),
            f"t = {self.size}",
            *(step if self.call else []),
            *self.before,
            f"for k in {self.first}..N - 1:",
            *(f"    {line}" for line in passes),
            *(solution if self.solves_late else []),
            *self.after,
            f"assume norm(x[{self.first}] - xs)^2 <= {self.radius}",
            f"maximize {self.mean.format(self.goal.format(y=self.last))}",
        ]
        return "\n".join(lines) + "\n"


def plain(rng: Random) -> Draft:
    is_ranged = rng.random() < 0.35
    membership, goal = rng.choice(
        [("SmoothConvex(1)", "f({y}) - f(xs)"), ("SmoothStronglyConvex(1/2, 1)", "norm({y} - xs)^2")]
    )
    return Draft(is_ranged, membership, goal, "h" if is_ranged else rng.choice(_STEP_SIZES[:3]))


def step_by_another_name(draft: Draft, rng: Random) -> None:
    draft.call, lines = rng.choice(
        [
            ("move", []),
            ("update", ["update = move"]),
            ("steps[2]", ["steps = [prox, move]"]),
            ("table[0]", ["table[0] = move"]),
            ("outer", ["inner = move", "step outer(z):", "    return inner(z)"]),
            ("picked()", ["step picked():", "    return move"]),
        ]
    )
    draft.before += lines
    draft.is_unique = rng.random() < 0.2


def size_bound_again(draft: Draft, rng: Random) -> None:
    line = f"t = {rng.choice(_STEP_SIZES)}"
    place = rng.choice(["after", "after", "after", "before", "body_end", "late"])
    if place == "late":
        draft.body += [f"if k == {rng.randint(1, 4)}:", f"    {line}"]
    else:
        getattr(draft, place).append(line)


def one_more_step(draft: Draft, rng: Random) -> None:
    if not draft.call and rng.random() < 0.5:
        step_by_another_name(draft, rng)
    if rng.random() < 0.7:
        draft.after.append(f"t = {rng.choice(_STEP_SIZES)}")
    draft.after.append(f"y = {draft.updated(draft.last)}")
    draft.last = "y"


def other_name_bound_again(draft: Draft, rng: Random) -> None:
    lines = ["N = 2 * N", "h = 1 - h", "xs = x[N]", "x[1] = xs", "f = 2 * f", "k = 0", "move = prox"]
    line = rng.choice(lines)
    (draft.before if line[0] in "Nh" and rng.random() < 0.7 else draft.after).append(line)


def empty_first_loop(draft: Draft, rng: Random) -> None:
    draft.first = 1


def minimizer_after_the_loop(draft: Draft, rng: Random) -> None:
    draft.solves_late = True


def random_block(draft: Draft, rng: Random) -> None:
    draft.body.insert(0, rng.choice(["sample l in 1..2", "sample l in 1..2", "choose l in 1..2"]))
    draft.before.append("l = 1")
    draft.update = "{x} - {size} * grad(f, {x}, l)"
    draft.mean = rng.choice(["expect({})", "{}"])
    draft.first = rng.choice([draft.first, 1])


def idle_draw(draft: Draft, rng: Random) -> None:
    draw = "sample c in [-1, 1]"
    place, lines = rng.choice(
        [
            (draft.body, [draw]),
            (draft.body, ["if N < 0:", f"    {draw}"]),
            (draft.after, [draw]),
            (draft.after, ["for j in 1..N:", f"    {draw}"]),
            (draft.after, ["for j in 1..N:", f"    {draw}"]),
            (draft.after, ["for j in 2..N:", "    if j == 2:", f"        {draw}"]),
        ]
    )
    place += lines
    draft.mean = rng.choice(["expect({})", "expect({})", "{}"])
    if rng.random() < 0.7:
        free_vector(draft, rng)


def free_vector(draft: Draft, rng: Random) -> None:
    """A new unknown after the loop, which each outcome has for itself."""
    addend, condition = rng.choice(
        [
            ("norm(e - expect(e))^2", "norm(e)^2 <= 1"),
            ("norm(e - expect(e))^2", "norm(e)^2 <= 1"),
            ("norm(e)^2", "expect(e) == 0"),
            ("norm(e)^2", "expect(norm(e)^2) <= 0"),
            ("0 * norm(e)^2", "norm(e)^2 <= 1"),
        ]
    )
    draft.after += ["point e", f"assume {condition}", "assume norm(e)^2 <= 2"]
    draft.goal += f" + {addend}"


def later_loop(draft: Draft, rng: Random) -> None:
    line = rng.choice(
        [
            "assume norm(x[j] - xs)^2 <= 1 / (j + 1)",
            "assume norm(x[j] - xs)^2 <= 1/4",
            "x[j] = 2 * x[j] - xs",
            "t = j",
            "assume expect(norm(grad(f, x[j]))^2) <= 1/10",
            "choose c in 1..2",
        ]
    )
    draft.after += [f"for j in {rng.choice(['1..N', '2..N', '1..N - 1'])}:", f"    {line}"]


def fold(draft: Draft, rng: Random) -> None:
    draft.goal = rng.choice(
        [
            "min(norm(grad(f, x[i]))^2 for i in 1..N)",
            "sum(norm(grad(f, x[i]))^2 for i in 1..N) / N",
            "sum(t * norm(grad(f, x[i]))^2 for i in 1..N)",
            "f(sum(x[i] for i in 1..N) / N) - f(xs)",
        ]
    )


def vanishing_weight(draft: Draft, rng: Random) -> None:
    weight = rng.choice(["h", "(1 - h)", "(2 * h - 1)^2"] if draft.is_ranged else ["(N - 1)", "(N - 2)^2"])
    draft.functions.append(f"function C: {rng.choice(['Indicator(D=1)', 'Indicator(D=1)', 'Convex()'])}")
    draft.solved = rng.choice([f"{weight} * C + f", f"{weight} * C + f", f"f + {weight} * C"])
    draft.start, draft.radius = ["point origin", "x[{first}] = project(C, origin)"], "9"
    draft.goal = rng.choice([draft.goal, f"norm(x[{draft.first}] - xs)^2"])


def merging_points(draft: Draft, rng: Random) -> None:
    gap = rng.choice(["h", "(1 - h)", "(2 * h - 1)"] if draft.is_ranged else ["(N - 1)", "(N - 3)"])
    draft.functions.append("function g: LipschitzConvex(1)")
    lines = ["point w", "s = grad(g, w)", f"z = w - {gap} * s", "assume grad(g, z) == 0", "found = found_grad(g, z)"]
    rng.choice([draft.before, draft.after]).extend(lines)
    draft.goal += " + norm(found)^2"


def own_class(draft: Draft, rng: Random) -> None:
    further = rng.choice(
        [
            [],
            ["        assume norm(grad(f, u))^2 <= 1/4"],
            ["        assume norm(grad(f, u))^2 <= norm(u - v)^2 / 4"],
            ["        assume norm(grad(f, u) + grad(f, v))^2 <= 1/4"],
            ["        assume norm(grad(f, u) - grad(f, v))^2 <= bend * norm(u - v)^2"],
            [
                "    listed = points",
                "    if len(listed(f)) > 2:",
                "        forall u:",
                "            assume f(u) <= f(xs)",
            ],
            ["    forall u in stationary(f), v:", "        assume f(v) - f(u) <= norm(u - v)^2 / 4"],
        ]
    )
    head = ["bend = 1", "class Own() of differentiable function f:", "    total", "    sufficient", "    forall u, v:"]
    draft.classes = [*head, f"        assume smooth: {_CONVEX}", *(line.replace("f(xs)", "0") for line in further)]
    draft.membership = "Own()"
    if rng.random() < 0.3:
        draft.after.append("bend = 1/100")


def repeated_result(draft: Draft, rng: Random) -> None:
    """A unique step gives its first result again, whatever it reads by then."""
    draft.before += ["share = 1", "unique step shifted(z):", "    return xs + share * (z - xs)"]
    draft.before += [f"kept = shifted(x[{draft.first}])"]
    rng.choice([draft.body, draft.after]).append("share = 0")
    draft.after.append(f"again = shifted({draft.last})")
    draft.last = "again"


def growing_sequence(draft: Draft, rng: Random) -> None:
    """The step, or the objective, drifts by a sequence that is no ratio of polynomials."""
    sequence = rng.choice(["(3/2)^{}", "(2/3)^{}", "log({} + 2)", "({} + 1)^(1/3)", "exp(-{} / 4)"])
    if rng.random() < 0.5:
        draft.body.append(f"t = ({draft.size}) / {sequence.format('k')}")
    else:
        draft.goal = f"{sequence.format('N')} * ({draft.goal})"


def late_evaluation(draft: Draft, rng: Random) -> None:
    """Only the objective evaluates a function that need not be defined everywhere, perhaps by its conjugate."""
    draft.functions.append(f"function r: {rng.choice(['Convex()', 'Indicator()', 'Indicator(1)'])}")
    draft.before += ["point other", "assume norm(other)^2 <= 1", "point inner", "assume norm(inner)^2 <= 1"]
    draft.body.append(f"inner = prox({rng.choice(['r', 'r', 'conjugate(r)'])}, inner, 1)")
    draft.goal += rng.choice([" + r(inner) - r(other)", " + dot(found_grad(r, inner), other - inner)"])


def listed_sizes(draft: Draft, rng: Random) -> None:
    formula = rng.choice(["t", "t / i", "t * (i % 2)"])
    draft.before += [f"sizes = [{formula} for i in {rng.choice(['1..N + 1', '2..N + 2'])}]"]
    draft.body.append("t = sizes[k + 1]")


def counting_down(draft: Draft, rng: Random) -> None:
    draft.update = f"{{x}} - {rng.choice(['(N - k)', '1'])} / (N - k + 1) * {{size}} * grad(f, {{x}})"
    draft.before.append("k = 0")


def sequence_of_sizes(draft: Draft, rng: Random) -> None:
    """It has no closed form, so the theorem may get a sharp bound."""
    draft.before.append("theta = 1")
    draft.body_end += ["theta = (1 + sqrt(1 + 4 * theta^2)) / 2", rng.choice(["t = t", "t = 1 - 1 / theta"])]
    draft.after += rng.choice([[], [], ["theta = 2 * theta"]])


def crossing_regimes(draft: Draft, rng: Random) -> None:
    """A second worst case shares the radius, and takes over at an irrational value of h."""
    draft.before.append("point spare")
    draft.radius = f"{draft.radius} - norm(spare)^2"
    draft.goal = f"{draft.goal} + {rng.choice(['h^2 / 2', 'h^2', '(1 - h^2) / 3'])} * norm(spare)^2"


def table_of_sizes(draft: Draft, rng: Random) -> None:
    """A loop of its own fills it, from either end. Some specs then bind one of its entries again."""
    formula = rng.choice(["(1 + sqrt(1 + 4 * {0}^2)) / 2", "{0} + 1", "({0} + 2) / 2"])
    seed, new, old = rng.choice([("0", "i", "i - 1"), ("N", "N - i", "N - i + 1")])
    loop = f"for i in 1..N:\n    table[{new}] = {formula.format(f'table[{old}]')}"
    draft.before += [f"table[{seed}] = 1", loop, *rng.choice([[], [], ["table[1] = 1/4"], ["table[N + 1] = 1/4"]])]
    draft.body.append(f"t = 1 - 1 / (2 * table[{rng.choice(['k', 'k + 1'])}])")


Twist = Callable[[Draft, Random], None]
TWISTS: tuple[Twist, ...] = (
    step_by_another_name, size_bound_again, one_more_step, other_name_bound_again, empty_first_loop,
    minimizer_after_the_loop, random_block, idle_draw, free_vector, later_loop, fold, vanishing_weight, merging_points,
    own_class, repeated_result, growing_sequence, late_evaluation, listed_sizes, counting_down, sequence_of_sizes,
    table_of_sizes,
    crossing_regimes,
)  # fmt: skip


def twisted(draft: Draft, rng: Random, count: int, among: Sequence[Twist] = TWISTS) -> tuple[Draft, list[str]]:
    """A copy with so many twists, and their names."""
    draft, twists = copy.deepcopy(draft), rng.sample(among, min(count, len(among)))
    for twist in twists:
        twist(draft, rng)
    return draft, [twist.__name__ for twist in twists]


def with_edited_line(text: str, rng: Random) -> str:
    """One line moves, goes, comes twice or gets another number: small edits that a certificate may survive."""
    lines = text.splitlines()
    position = rng.randrange(3, len(lines))
    line, edit = lines[position], rng.choice(["move", "move", "drop", "repeat", "number"])
    if edit == "number":
        digits = [place for place, character in enumerate(line) if character.isdigit()] or [len(line)]
        place = rng.choice(digits)
        lines[position] = line[:place] + rng.choice("0123") + line[place + 1 :]
    if edit in ("move", "drop"):
        del lines[position]
    if edit in ("move", "repeat"):
        lines.insert(rng.randrange(3, len(lines)), rng.choice([line, line.strip(), f"    {line.strip()}"]))
    return "\n".join(lines) + "\n"
