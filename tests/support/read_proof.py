"""Reads the text of a general proof as a referee would, with the numbers of a run in the place of its names.

The runs are in the plane, whose coordinates are the two blocks. Their values and gradients are random, so they fit no
function: an identity that holds for them holds by expanding.
"""

import random
import re
from collections import defaultdict

import mpmath
import numpy

reals = mpmath.mp.clone()
reals.dps = 60
TINY = reals.mpf(10) ** -35


def vector(*entries):
    return numpy.array([reals.mpf(entry) for entry in entries], dtype=object)


def block(v, index):
    return v * [index == 1, index == 2]


class Oracle:
    def __init__(self, name):
        self.name, self.gradients = name, {}

    def _drawn(self, point, what):
        return reals.mpf(random.Random(f"{self.name}{what}{_key(point)}").uniform(-1, 1))

    def __call__(self, point):
        return self._drawn(point, "value")

    def grad(self, point):
        return self.gradients.get(_key(point), vector(self._drawn(point, 1), self._drawn(point, 2)))

    def having(self, point, gradient):
        self.gradients[_key(point)] = gradient
        return point

    def prox(self, point):
        gradient = self.grad(point + 1)
        return self.having(point - gradient, gradient)


def _key(point):
    return tuple(reals.nstr(entry, 25) for entry in point)


class Run:
    """Its attributes are the names of a spec."""

    def __init__(self, has_h=False):
        self.f, self.h, self.xs, self.p, self.L = Oracle("f"), Oracle("h"), vector(0.3, -0.7), 2, 1
        self.F = lambda point: self.f(point) + self.h(point)
        self.h.having(self.xs, vector(0.2, 0.9) * has_h)
        self.f.having(self.xs, -self.h.grad(self.xs))
        self.x, self.y, self.z, self.w = ({0: vector(1.1, 0.4)} for _ in range(4))


def _python(text):
    text = re.sub(r"(\w\[[^]]*\])\{(\d)\}", r"outcomes[\2].\1", text)
    return re.sub(r"(?<![\w.])\d+(\.\d+)?", r"number('\g<0>')", text).replace("^", "**")


def _terms(text):
    """Those of a sum, each with its sign."""
    brackets = ((m.start(), re.sub(r"[^][()]", "", text[: m.start()])) for m in re.finditer(" [-+] ", text))
    cuts = [place for place, before in brackets if 2 * (before.count("(") + before.count("[")) == len(before)]
    return [text[start:end] for start, end in zip([0, *cuts], [*cuts, None])]


_FORMULA = r"(?:[^ ,;]|, (?=[^ ]*\))| (?=[-+*/<>=]+ )|(?<=[-+*/<>=]) )+"


class Proof:
    def __init__(self, text):
        body = re.sub(r"\n {7,}", " ", text.partition("\nProof\n")[2])
        self.body = re.sub(r"(?m)^(  \S.*)((?:\n  \S.*)+)", lambda m: m[1] + m[2].replace("\n  ", " "), body)
        self.definitions = {}
        for name, index, slots, slack in re.findall(r"(\w)(\[j\])?\((x|x, y)\) := (.*?) >= 0", self.body):
            self.definitions[name] = bool(index), slots.split(", "), slack
        for name, function in re.findall(r"Write (\w) for the same with (\w)\.", self.body):
            *head, slack = self.definitions[re.findall(r"(\w)\(x, y\) :=", self.body.partition(f"Write {name}")[0])[-1]]
            self.definitions[name] = *head, re.sub(r"\b[fh]\b", function, slack)
        self.potential = re.search(r"\n {6}V\[k\] = (.*)", self.body)[1]
        self.opening, *parts = re.split(r"(The start|One step|The end|The case \w = \d)\.", self.body)
        self.sections = dict(zip(parts[::2], parts[1::2]))


class Reader:
    def __init__(self, proof, run, **values):
        self.proof, self.run = proof, run
        self.names = vars(run) | {name: reals.mpf(v) if isinstance(v, int) else v for name, v in values.items()}
        self.names |= {
            "number": reals.mpf,
            "sqrt": reals.sqrt,
            "dot": numpy.dot,
            "norm": lambda v, weights=None: reals.sqrt(numpy.dot(v, v)),
            "block": block,
            "grad": lambda f, point, index=None: block(f.grad(point), index) if index else f.grad(point),
            "expect": lambda value: value,
            "V": _Lookup(lambda k: self(proof.potential, k=k, **self.at(k))),
        }
        for name, (has_index, slots, slack) in proof.definitions.items():
            self.names[name] = _Lookup(self._cited(slots, slack)) if has_index else self._cited(slots, slack)(None)

    def _cited(self, slots, slack):
        return lambda j: lambda *points: self(slack, j=j, **dict(zip(slots, points)))

    def at(self, boundary):
        """A name that the loop binds again has the value of this boundary."""
        return {"theta": self.run.thetas[boundary]} if hasattr(self.run, "thetas") else {}

    def __call__(self, text, **names):
        return eval(_python(text), self.names | names)

    def holds(self, chain, **names):
        first, *rest = re.split(" (<=|>=|==|<) ", chain)
        values = [self(side, **names) for side in (first, *rest[1::2])]
        signs = {
            "<=": lambda d: d > -TINY,
            ">=": lambda d: d < TINY,
            "==": lambda d: abs(d) < TINY,
            "<": lambda d: d > 0,
        }
        return all(signs[sign](later - earlier) for sign, earlier, later in zip(rest[::2], values, values[1:]))

    def local_names(self, section):
        """The short names of vectors; and each quadratic form, with its matrix."""
        names, matrices = {}, []
        for listed in re.findall(r"\n  where (.*?)\.(?: |$)", section, re.MULTILINE):
            pieces = re.split(r"(?:^|, | and )(\w) = ", listed)[1:]
            names |= {name: self(value) for name, value in zip(pieces[::2], pieces[1::2])}
        forms = {}
        pattern = r"Here S(?:\[(\d)\])? is the quadratic form in (?:block (\d) of )?(.*) with\n +semidefinite (.*)"
        for number, index, listed, matrix in re.findall(pattern, section):
            vectors = [block(v, int(index)) if index else v for v in self(listed.replace(" and ", ", "), **names)]
            matrices.append(entries := self(matrix))
            forms[int(number or 0)] = sum(
                c * u.dot(v) for row, u in zip(entries, vectors) for c, v in zip(row, vectors)
            )
        return names | {"S": forms.get(0, forms)}, matrices

    def factors(self, right, **names):
        """Of the terms on the right of an identity: each slack, square and form counts as positive."""
        one = defaultdict(lambda: lambda *points: 1)
        cited = {name: one if own[0] else one[0] for name, own in self.proof.definitions.items()}
        forms = 1 if not isinstance(names["S"], dict) else dict.fromkeys(names["S"], 1)
        plain = names | cited | {"S": forms, "norm": lambda *arguments: reals.mpf(0.5)}
        return [self(term.strip(), **plain) for term in _terms(right)]


def between_numbers(prose):
    """The relations in its sentences that hold no vector and no potential."""
    sentences = " ".join(line for line in prose.split("\n") if not line.startswith("      "))
    found = (own.rstrip(".") for own in re.findall(_FORMULA, sentences) if re.search(" (<=|>=|==) ", own))
    return [own for own in found if not re.search(r"\b(V|[fhF]|norm|dot|grad|x|y|xs)\b", own)]


class _Lookup:
    def __init__(self, function):
        self.function = function

    def __getitem__(self, key):
        return self.function(key)
