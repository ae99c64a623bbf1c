"""Reads a theorem in LaTeX as a mathematician would, and writes it down as a spec. It sees only that text."""

import re
from fractions import Fraction

from read_back import spec_from

_NUMBER = r"\$([^$]*)\$"
CLASSES = {
    rf"convex and {_NUMBER}-smooth": "SmoothConvex({0})",
    rf"{_NUMBER}-strongly convex and {_NUMBER}-smooth": "SmoothStronglyConvex({0}, {1})",
    rf"convex and {_NUMBER}-Lipschitz": "LipschitzConvex({0})",
    rf"convex, {_NUMBER}-smooth and {_NUMBER}-Lipschitz": "SmoothLipschitzConvex({0}, {1})",
    rf"{_NUMBER}-smooth": "Smooth({0})",
    "closed, proper and convex": "Convex()",
    rf"closed, proper and {_NUMBER}-strongly convex": "StronglyConvex({0})",
    "closed and convex": "Indicator()",
    rf"closed and convex, of diameter at most {_NUMBER}": "Indicator({0})",
    "the support function of a closed convex set": "Support()",
    rf"quadratic, with the eigenvalues of its Hessian between {_NUMBER} and {_NUMBER}": "Quadratic({0}, {1})",
    rf"convex, and exceeds its minimum by at most {_NUMBER} times half the squared distance to its minimizers": (
        "ConvexQuadraticGrowth({0})"
    ),
    rf"convex and block-smooth with the constants {_NUMBER}": "BlockSmoothConvex({0})",
    rf"{_NUMBER}-strongly convex and block-smooth with the constants {_NUMBER}": "BlockSmoothStronglyConvex({0}, {1})",
    rf"block-smooth with the constants {_NUMBER}, and {_NUMBER}-weakly convex": "BlockSmooth({0}, {1})",
    "maximally monotone": "Monotone()",
    rf"maximally monotone and {_NUMBER}-strongly monotone": "StronglyMonotone({0})",
    "nonexpansive": "Nonexpansive()",
    rf"{_NUMBER}-Lipschitz": "Lipschitz({0})",
    rf"{_NUMBER}-cocoercive": "Cocoercive({0})",
    rf"{_NUMBER}-comonotone": "Comonotone({0})",
    rf"monotone and {_NUMBER}-Lipschitz": "LipschitzStronglyMonotone(0, {0})",
    rf"{_NUMBER}-strongly monotone and {_NUMBER}-cocoercive": "CocoerciveStronglyMonotone({0}, {1})",
    rf"linear, with singular values at most {_NUMBER}": "Linear({0})",
    rf"linear and skew-symmetric, with singular values at most {_NUMBER}": "SkewLinear({0})",
    rf"linear and symmetric, with eigenvalues between {_NUMBER} and {_NUMBER}": "SymmetricLinear({0}, {1})",
}
DISPLAY = re.compile(r"\\\[(.*?)\\\]|\\begin\{align(?:at)?\*\}(?:\{2\})?(.*?)\\end\{align(?:at)?\*\}")
_TOKEN = re.compile(r"\\(?:operatorname\*?|mathit|mathrm|mathcal|mathbb)\{[^{}]*\}|\\[A-Za-z]+|\d+(?:\.\d+)?|\S")
_ENDS = {
    None,
    "}",
    ")",
    ",",
    "+",
    "-",
    "=",
    r"\le",
    r"\ge",
    r"\in",
    r"\rangle",
    r"\rVert",
    r"\rbrack",
    r"\rbrace",
    r"\bmod",
}
_RANGLE, _BRACES = r"\rangle", (r"\lbrace", r"\rbrace")
_SIGNS = {"=": "==", r"\in": "==", r"\le": "<=", r"\ge": ">="}


def value_of(expression):
    return eval(re.sub(r"\d+", r"Fraction(\g<0>)", expression), {"Fraction": Fraction})


class Reader:
    """Of one formula. `known` maps a name to what it stands for: an index, an entry of a table, a bound variable."""

    def __init__(self, tex, functions, known):
        self.tokens = _TOKEN.findall(re.sub(r"\\Big[lr]|\\allowbreak", "", tex))
        self.functions, self.known = functions, known

    def peek(self):
        return self.tokens[0] if self.tokens else None

    def take(self, *wanted):
        for token in wanted:
            assert self.tokens.pop(0) == token, (token, self.tokens)

    def took(self, token):
        return self.peek() == token and self.tokens.pop(0)

    def group(self, opening="{", closing="}"):
        if opening == "{" and self.peek() != "{":
            return [self.tokens.pop(0)]
        self.take(opening)
        items = self.items()
        self.take(closing)
        return items

    def items(self):
        items = [self.sum()]
        while self.took(","):
            if self.took(r"\dots"):
                self.take(",")
                stem, first, last = re.fullmatch(r"(.*?)(-?\d+) .*?(-?\d+)", f"{items.pop()} {self.sum()}").groups()
                items += [f"{stem}{i}" for i in range(int(first), int(last) + 1)]
            else:
                items.append(self.sum())
        return items

    def sum(self):
        text = "" if self.peek() == "-" else self.product()
        while self.peek() in ("+", "-", r"\bmod"):
            text += self.tokens.pop(0).replace(r"\bmod", "%") + self.product()
        return text

    def product(self):
        factors = []
        while self.peek() not in _ENDS:
            self.took(r"\cdot")
            factors.append(self.power())
        return "*".join(factors)

    def power(self):
        base = self.atom()
        if self.peek() == "^" and self.tokens[1:3] == ["{", r"\top"]:
            self.take("^", "{", r"\top", "}")
            base = f"adjoint({base})"
        words = set(re.findall(r"[A-Za-z]\w*", base)) - {"adjoint"}
        if words and words <= self.functions and self.peek() == "(":
            base = f"{base}({self.point()})"
        return f"{base}^({self.group()[0]})" if self.took("^") else base

    def point(self):
        return self.group("(", ")")[0]

    def atom(self):
        token = self.peek()
        if token in ("(", "{"):
            items = self.group(token, ")" if token == "(" else "}")
            return f"({items[0]})" if len(items) == 1 else f"[{', '.join(items)}]"
        if token == r"\langle":
            return f"dot({', '.join(self.group(token, _RANGLE))})"
        if token == r"\lVert":
            (vector,) = self.group(token, r"\rVert")
            weights = self.group() if self.took("_") else []
            return f"{'dual' * ('ast' in weights)}norm({', '.join([vector, *weights[:1]])})"
        if token == r"\lbrack":
            (vector,) = self.group(token, r"\rbrack")
            return f"block({vector}, {self.subscript()[0]})"
        self.take(token)
        if token[0].isdigit():
            return token
        if token in (r"\frac", r"\tfrac"):
            return f"(({self.group()[0]})/({self.group()[0]}))"
        if token == r"\sqrt":
            return f"sqrt({self.group()[0]})"
        if token in (r"\cos", r"\exp", r"\log"):
            return f"{token[1:]}({self.point()})"
        if token == r"\tilde" and self.took("{"):
            chosen = self.tokens.pop(0)
            self.take("}")
            self.tokens.insert(0, chosen)
            return self.atom()
        if token in (r"\nabla", r"\partial"):
            block = self.subscript()
            return f"grad({', '.join([self.atom(), self.point(), *block])})"
        if token == r"\iota":
            return self.subscript()[0]
        if token in (r"\operatorname{prox}", r"\operatorname{proj}", "J"):
            return f"prox({self.subscript()[0]}, {self.point()}, 1)"
        if token in (r"\min", r"\max"):
            return self.extremum(token[1:])
        if token == r"\operatorname*{argmin}":
            return self.minimizer()
        if token == r"\operatorname{span}":
            return f"[{', '.join(self.group(*_BRACES))}]"
        low = [str(value_of(i)) if re.fullmatch(r"[-+*%()\d]+", i) else i for i in self.subscript()]
        name = "_".join([re.sub(r"\\math(?!it)\w+|\W", "", token), *low]).replace("-", "m")
        if self.peek() == "^" and "".join(self.tokens[2:3]).startswith(r"\mathrm{("):
            name += "_" + re.sub(r"\W+", "_", self.tokens[2][8:]).strip("_")
            del self.tokens[:4]
        return self.known.get(name, name)

    def subscript(self):
        return self.group() if self.took("_") else []

    def extremum(self, word):
        if self.peek() != "_":
            return f"{word}({', '.join(self.group('(', ')'))})"
        _, _, first, _, index, _, *self.tokens = self.tokens
        last, (_, *rest) = value_of(self.sum()), self.tokens
        terms = []
        for k in range(int(first), int(last) + 1):
            self.tokens, self.known = list(rest), self.known | {index: str(k)}
            terms.append(self.power())
        return f"{word}({', '.join(terms)})"

    def minimizer(self):
        self.take("_", "{")
        u = self.tokens.pop(0)
        among = self.sum() if self.took(r"\in") else None
        self.take("}")
        objective = self.group(r"\lbrace", r"\rbrace")[0] if self.peek() == r"\lbrace" else self.power()
        if linear := re.fullmatch(rf"dot\((.*), {u}\)(?:\+(.*)\({u}\))?", objective):
            return f"linear_min({among or linear[2]}, {linear[1]})"
        function, (x, _, space) = objective.removesuffix(f"({u})"), among.partition("+")
        return (
            f"argmin({function}, {x}, {space[2:]})"
            if space.startswith("H_")
            else f"line_search({function}, {x}, {space})"
        )

    def relation(self):
        """The sides, with the signs between them."""
        parts = [self.sum()]
        while self.tokens:
            parts += [_SIGNS[self.tokens.pop(0)], self.sum()]
        return parts


def _is_cycle(tex):
    return re.fullmatch(r"\S+ ?\S* = \(.*\\bmod \w+\) \+ 1", tex)


def _is_table(tex):
    return re.match(r"\([^=]*,[^=]*\) =", tex)


def _lines(display, read):
    """Each formula, with the values that its index takes."""
    display = re.sub(r"\\\\ *&(?:\\qquad)?\\quad \{\}", " ", display).replace(r"&\qquad&", r"\qquad").replace("&", "")
    lines = []
    for piece in re.split(r"\\\\|\\qquad", display):
        piece = piece.strip().rstrip(",.")
        if found := re.fullmatch(r"([a-z]) = (-?\w+),(?:.*,)? (.*)", piece):
            first, last = (int(value_of(read(end).sum())) for end in found.groups()[1:])
            lines[-1] = lines[-1][0], [{found[1]: f"({k})"} for k in range(first, last + 1)]
        elif piece:
            lines.append((piece, [{}]))
    return lines


def spec_of(latex, **numbers):
    """`numbers` are the values of the letters that the theorem is for all values of."""
    text = " ".join(latex.split()).partition(" Here ")[0]
    functions, given, definitions, hypotheses, known = set(), [], [], [], {n: f"({v})" for n, v in numbers.items()}

    def read(tex, more=()):
        return Reader(tex, functions, known | dict(more))

    for constant in re.findall(r"\$([^$]* = [^$]*)\$", text.partition(r"Let $\mathcal{H}$")[0]):
        name, _, value = read(constant).relation()
        if value.startswith("["):
            definitions.append(f"{name} = {value}")
            known |= {f"{name}_{i}": f"({item})" for i, item in enumerate(value[1:-1].split(", "), 1)}
        else:
            known[name] = f"({value})"
    declared = re.search(r"Suppose that ((?:each of )?the (?:function|operator|set).*?)\. Take", text)[1]
    for sentence in re.split(r", (?:and )?that ", declared):
        noun, names, words = re.fullmatch(r"(?:each of )?the (\w+?)s? \$([^$]*)\$ is (.*)", sentence).groups()
        ((match, membership),) = [(m, c) for pattern, c in CLASSES.items() if (m := re.fullmatch(pattern, words))]
        membership = membership.format(*(read(constant).sum() for constant in match.groups()))
        functions.update(listed := read(names).items())
        given += [f"{'operator' if noun == 'operator' else 'function'} {name} in {membership}" for name in listed]
    for noun, names in re.findall(r"any (point|number)s? \$([^$]*) \\in", text):
        given.append(f"{noun}s {', '.join(read(names).items())}")

    displays = [(text[: m.start()].split()[-1], _lines(m[1] or m[2], read)) for m in DISPLAY.finditer(text)]
    for tex, _ in (line for _, lines in displays for line in lines):
        if _is_cycle(tex):
            for k in range(-2, 60):
                name, _, value = read(tex, {tex.partition("_{")[2][0]: f"({k})"}).relation()
                known[name] = str(value_of(value))
        elif _is_table(tex):
            names, values = (read(side).group("(", ")") for side in tex.split("="))
            known |= {name: f"({value})" for name, value in zip(names, values, strict=True)}
    for lead, lines in displays:
        for tex, indices in lines:
            for index in () if _is_cycle(tex) or _is_table(tex) else indices:
                left, sign, right = read(tex, index).relation()
                if lead == "Then":
                    goal = f"{'maximize' if sign == '<=' else 'minimize'} {left}"
                elif lead.lower() == "let":
                    definitions.append(f"{left} = {right}")
                else:
                    hypotheses.append(f"{right}({left}) == 0" if right in functions else f"{left} {sign} {right}")
    for points, name in re.findall(r"that \$([^$]*) \\in (?:\\operatorname\{dom\} (?:\\partial )?)?([^$]*)\$", text):
        hypotheses.append(f"{', '.join(read(points).items())} in the domain of {read(name).sum()}")
    blocks = re.search(r"(\d+)\}?\$ of any dimensions", text)
    return spec_from(int(blocks[1]) if blocks else 1, given, definitions, hypotheses, goal)
