"""Reads a general theorem as a person would, at one horizon and one value of each parameter. It sees only that text.

Each reader gives a spec and the bound, and fails if the theorem does not cover those values.
A constant that may be any positive number gets a value other than 1.
"""

import math
import re
from fractions import Fraction

from read_back import spec_from
from read_latex import CLASSES, DISPLAY, Reader

_SQUARES = ("4", "9/4", "1/4", "16/9")


def _root(square):
    root = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
    assert root**2 == square
    return root


def _with_symbols(values, positive):
    return dict(zip((name for name in positive if name not in values), _SQUARES)) | values


def number(expression, values=()):
    exact = re.sub(r"(?<![\w.])\d+(\.\d+)?", r"Fraction('\g<0>')", expression).replace("^", "**")
    return eval(
        exact, {"Fraction": Fraction, "sqrt": _root, **{name: Fraction(value) for name, value in dict(values).items()}}
    )


def _is_number(expression):
    return re.fullmatch(r"(?:[-+*/%^(), .\d]|max|min)+", expression)


def from_listing(statement, values):
    """As the terminal or `verify` has it."""
    found = re.search(r"assumptions:\n(.*?)\n *Then,\s+for all (.*?)(?::|,\n) +(.*?) ([<>])= ([^\n]*)", statement, re.S)
    listing, quantified, objective, sign, bound = found.groups()
    lines, quantified = listing.split("\n"), " ".join(quantified.split())
    if free := re.search(r"(?:, | and )lists (\w+) of (\w+) positive numbers", quantified):
        quantified = quantified.replace(free[0], "")
        at = next(i for i, line in enumerate(lines) if re.search(rf"\b{free[1]}\b", line))
        lines.insert(at, re.match(" *", lines[0])[0] + f"{free[1]} = [l + 1 for l in 1..{free[2]}]")
    values = _with_symbols(values, re.findall(r"(\w+) > 0", quantified))
    conditions = re.split(", | and ", quantified)
    assert all(each.startswith("real ") or number(each.replace(" = ", " == "), values) for each in conditions)
    assert all(re.search(rf"\b{name}\b", quantified) for name in values)
    return _with_values(lines, objective, sign, values), number(bound, values)


def _with_values(lines, objective, sign, values):
    indent = len(lines[0]) - len(lines[0].lstrip())
    lines, given = [line[indent:] for line in lines], {f"param {n}": f"{n} = {value}" for n, value in values.items()}
    spec = [value for line, value in given.items() if line not in lines] + [given.get(line, line) for line in lines]
    if not any(re.match(r"\s*(max|min)imize ", line) for line in lines):
        # The claim stands under the quantifier, so its letters have the quantified values.
        spec += [*given.values(), f"{'maximize' if sign == '<' else 'minimize'} {objective}"]
    return "\n".join(spec) + "\n"


class _Reader(Reader):
    def __init__(self, tex, paper, known):
        super().__init__(re.sub(r"\\Vert(.*?)\\Vert", r"\\lVert \1 \\rVert", tex), paper.functions, known)
        self.paper = paper

    def subscript(self):
        return [str(number(index)) if _is_number(index) else index for index in super().subscript()]

    def atom(self):
        token, word = self.peek(), re.sub(r"\\math(?!it)\w+|\W", "", self.peek())
        if self.took(r"\sum"):
            return f"(0{''.join('+' + term for term in self._each(self._limits(), _Reader.product))})"
        if self.took(r"\mathbb{E}"):
            return f"expect({self.group(*_SQUARE)[0]})"
        if self.took(r"\lfloor"):
            inner, self.tokens = (
                self.tokens[: self.tokens.index(r"\rfloor")],
                self.tokens[self.tokens.index(r"\rfloor") + 1 :],
            )
            return f"floor({_Reader(' '.join(inner), self.paper, self.known).sum()})"
        if token in ("(", "{") and (sequence := self._sequence()):
            return sequence
        if word in self.paper.maps and word not in self.known:
            self.take(token)
            return self.paper.applied(word, self.group("(", ")"))
        if self.tokens[1:2] == ["_"] and word in self.paper.tuples:
            self.take(token)
            first, *others = self.subscript()
            return f"({word})[{', '.join([f'{first} - {self.paper.tuples[word]} + 1', *others])}]"
        name = super().atom()
        family = self.paper.families.get(word, ())
        return name if not family or name in family else f"[{', '.join(family)}][{name.removeprefix(word + '_')}]"

    def _limits(self):
        self.take("_", "{")
        index, _, *self.tokens = self.tokens
        first = self.sum()
        self.take("}", "^")
        return index, range(int(number(first)), int(number(self.group()[0])) + 1)

    def _each(self, limits, read):
        (index, passes), rest, known, terms = limits, self.tokens, self.known, []
        for k in passes or [1]:
            self.tokens, self.known = list(rest), known | {index: f"({k})"}
            terms.append(read(self))
        self.known = known
        return terms if passes else []

    def _sequence(self):
        """As in (a)_{k=1}^{N}."""
        depths = [0]
        while not depths[1:] or depths[-1]:
            token = self.tokens[len(depths) - 1]
            depths.append(depths[-1] + (token in ("(", "{")) - (token in (")", "}")))
        element, rest = self.tokens[: len(depths) - 1], self.tokens[len(depths) - 1 :]
        if rest[:2] != ["_", "{"] or rest[3] != "=":
            return None
        self.tokens = rest
        limits, rest, self.tokens = self._limits(), self.tokens, element
        terms, self.tokens, self.start = self._each(limits, _Reader.atom), rest, limits[1].start
        return f"[{', '.join(terms)}]"

    def extremum(self, word):
        if not self.took("_"):
            return f"{word}({', '.join(self.group('(', ')'))})"
        self.take("{")
        first, (_, index, _, *self.tokens) = self.sum(), self.tokens
        passes = range(int(number(first)), int(number(self.sum())) + 1)
        self.take("}")
        return f"{word}([{', '.join(self._each((index, passes), _Reader.product))}])"


_SQUARE = r"\lbrack", r"\rbrack"
_PASSES = r"([a-z]) = (.*?), \\dots, (.*?)(?:, (?=[a-z] = )|$)"
_DRAW = r"(.*?)(\\text\{ be drawn uniformly from \}| \\in )\\lbrace (.*)\\rbrace"


class _Paper:
    def __init__(self, values):
        self.known = {name: f"({value})" for name, value in values.items()}
        self.functions, self.families, self.tuples, self.maps = set(), {}, {}, {}
        self.given, self.definitions, self.hypotheses = [], [], []

    def read(self, tex, more=()):
        return _Reader(tex, self, self.known | dict(more))

    def holds(self, relation, index=()):
        sides = re.split(r"([<>=]|\\[lgn]e\b)", relation)
        signs = {r"\le": "<=", r"\ge": ">=", r"\ne": "!=", "=": "==", "<": "<", ">": ">"}
        return number(" ".join(signs.get(side) or self.read(side, index).sum() for side in sides))

    def passes(self, ranges):
        found, (ranges, _, test) = [{}], ranges.partition(r", \text{if }")
        for index, *ends in re.findall(_PASSES, ranges):
            found = [outer | {index: f"({k})"} for outer in found for k in self._between(ends, outer)]
        tests = test.split(r"\text{ and }")
        return [index for index in found if all(self.holds(own, index) for own in tests if own)]

    def _between(self, ends, outer):
        first, last = (int(number(self.read(end, outer).sum())) for end in ends)
        return range(first, last + 1)

    def applied(self, name, arguments):
        parameters, result, abbreviations = self.maps[name]
        local = {own: given if given in self.functions else f"({given})" for own, given in zip(parameters, arguments)}
        for left, right in (line.split("=") for line in abbreviations):
            local[_Reader(left, self, {}).sum()] = f"({self.read(right, local).sum()})"
        return f"({self.read(result, local).sum()})"

    def declare(self, sentence):
        pattern = r"(?:each of )?the (\w+?)s? \$([^$]*)\$(?:, for \$([^$]*)\$,)? is (.*)"
        noun, names, ranges, words = re.fullmatch(pattern, sentence).groups("")
        ((match, membership),) = [(m, c) for pattern, c in CLASSES.items() if (m := re.fullmatch(pattern, words))]
        declared = []
        for index in self.passes(ranges):
            own = membership.format(*(self.read(constant, index).sum() for constant in match.groups()))
            declared += (listed := self.read(names, index).items())
            self.given += [f"{'operator' if noun == 'operator' else 'function'} {name} in {own}" for name in listed]
        self.functions.update(declared)
        self.families |= {declared[0].rpartition("_")[0]: declared} if ranges else {}

    def define(self, tex, index):
        if draw := re.fullmatch(_DRAW, tex):
            options = [self.read(option, index).sum() for option in draw[3].split(",") if "dots" not in option]
            among = "..".join(options) if "dots" in draw[3] else f"[{', '.join(options)}]"
            word = "sample" if "drawn" in draw[2] else "choose"
            return self.definitions.append(f"{word} {self.read(draw[1], index).sum()} in {among}")
        if head := re.match(r"(\\mathit\{\w+\}|\w)\((.*?)\) = ", tex):
            result, *abbreviations = re.split(r"\\text\{ (?:with|and) \}", tex[head.end() :])
            self.maps[self.read(head[1]).sum()] = _Reader(head[2], self, {}).items(), result, abbreviations
            return None
        reader = self.read(tex, index)
        name, _, value = reader.relation()
        assert name not in self.known, "each name is introduced once"
        if _is_number(value):
            self.known[name] = f"({value})"
        elif "_" not in name and re.match(r"\(*\[|\(\w+\)\[[^]]*\]$", value):
            self.tuples[name] = getattr(reader, "start", 1)
        return self.definitions.append(f"{name} = {value}")

    def lines(self, display):
        """Each formula, once for each value of its indices."""
        display = re.sub(r"(qquad&? k = )([^,&\\]*)(?=[,.] *(?:\\\\|$))", r"\1\2, \\dots, \2", display)
        display = re.sub(r"\\\\ *&(?:\\qquad)?\\quad \{\}", " ", display).replace("&", "")
        pieces = [piece.strip().rstrip(",.") for piece in re.split(r"\\\\|\\qquad", display) if piece.strip()]
        for piece, following in zip(pieces, [*pieces[1:], ""]):
            if not re.match(_PASSES, piece):
                yield from ((piece, index) for index in self.passes(following * bool(re.match(_PASSES, following))))


def from_latex(latex, values):
    """`values` has each letter as LaTeX names it, without a backslash."""
    latex = latex.replace(r"\bar{L}", r"\mathit{Lbar}")
    opening, _, text = " ".join(latex.split()).partition(" Here ")[0].partition(r"Let $\mathcal{H}$")
    positive = re.findall(r"\$([^$,]*) > 0\$", opening)
    paper = _Paper(values := _with_symbols(values, [_Reader(name, _Paper({}), {}).sum() for name in positive]))
    for formula in re.findall(r"\$([^$]*)\$", opening):
        if free := re.fullmatch(r"(\w)_1, .*_(\S+) > 0", formula):
            length = int(number(paper.read(free[2]).sum()))
            paper.define(f"{free[1]} = ({', '.join(str(l + 2) for l in range(length))})", {})
        elif " = " in formula and _Reader(formula, paper, {}).sum() not in values:
            paper.define(formula, {})
        elif re.search(r"[<>=]|\\[lg]e", formula):
            assert paper.holds(formula)
    if declared := re.search(r"Suppose that ((?:each of )?the (?:function|operator|set).*?)\. Take", text):
        for sentence in re.split(r", (?:and )?that ", declared[1]):
            paper.declare(sentence)
    for noun, names in re.findall(r"any (point|number)s? \$([^$]*) \\in", text):
        paper.given.append(f"{noun}s {', '.join(paper.read(names).items())}")
    for display in DISPLAY.finditer(text):
        lead = text[: display.start()].split()[-1].lower()
        for tex, index in paper.lines(display[1] or display[2]):
            if lead == "let":
                paper.define(tex, index)
                continue
            left, sign, right = paper.read(tex, index).relation()
            if lead == "then":
                goal, bound = f"{'maximize' if sign == '<=' else 'minimize'} {left}", number(right)
            else:
                paper.hypotheses.append(
                    f"{right}({left}) == 0" if right in paper.functions else f"{left} {sign} {right}"
                )
    blocks = re.search(r"(\d+)\}?\$ of any dimensions", text)
    return spec_from(int(blocks[1]) if blocks else 1, paper.given, paper.definitions, paper.hypotheses, goal), bound
