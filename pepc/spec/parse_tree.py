"""Lark's parse tree becomes statements and step expressions."""

import itertools
import unicodedata
from typing import Any

from lark import Token, Tree

from pepc.errors import PepcError, Source, Span, suggestion
from pepc.limits import Limits
from pepc.spec import expressions as ex
from pepc.spec import statements as st

_OPERATORS = {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "**": "^"}
_PARAMETER_KINDS = ("number", "list", "string", "vector", "scalar", "function", "operator")
_TRAITS = {"function": ("differentiable",), "operator": ("single_valued", "linear")}


def normal_name(name: str) -> str:
    """Look-alike letters, such as the micro sign and the Greek mu, are one name."""
    return unicodedata.normalize("NFKC", str(name))


class TreeReader:
    def __init__(self, source: Source, limits: Limits) -> None:
        self.source = source
        self.limits = limits
        self.depth = 0

    def span(self, token: Token) -> Span:
        return Span(self.source, token.start_pos or 0, token.end_pos or 0)

    def program(self, trees: list[Any]) -> st.Program:
        hints: dict[str, ex.Step] = {}
        for word, value in (tree.children for tree in trees if tree.data == "hint"):
            if word in hints:
                raise PepcError(f"a spec has one {word}, and this is a second one", self.span(word))
            hints[str(word)] = self.expression(value)
        return st.Program(self.source, self.statements([tree for tree in trees if tree.data != "hint"]), **hints)

    def statements(self, trees: list[Any]) -> tuple[st.Statement, ...]:
        return tuple(getattr(self, f"_{tree.data}")(*tree.children) for tree in trees)

    def expression(self, tree: Any) -> ex.Step:
        self.depth += 1
        if self.depth > self.limits.nesting:
            first = tree
            while isinstance(first, Tree):
                first = first.children[0]
            self.limits.enforce("nesting", self.depth, "the expression nests too deeply", self.span(first))
        node = getattr(self, f"_{tree.data}")(*tree.children)
        self.depth -= 1
        return node

    def _optional(self, tree: Tree | None) -> ex.Step | None:
        return None if tree is None else self.expression(tree)

    def _each(self, trees: Any) -> tuple[ex.Step, ...]:
        return tuple([self.expression(tree) for tree in trees if isinstance(tree, Tree)])

    def _name(self, token: Token) -> ex.Step:
        return ex.Name(normal_name(token), span=self.span(token))

    def _number(self, token: Token) -> ex.Step:
        span = self.span(token)
        exponent = token.lower().partition("e")[2]
        size = len(token) + (abs(int(exponent or 0)) if len(exponent) < 12 else float("inf"))
        self.limits.enforce("digits", size, "this number has too many digits", span)
        has_leading_zero = token.startswith("0") and token[1:2].isdecimal()
        if has_leading_zero and self.source.text[span.start - 1 : span.start] == ",":
            raise PepcError("a comma inside a number is not read: write 1.05 for a decimal, 1000 for a thousand", span)
        return ex.Literal(str(token), span=span)

    def _text(self, token: Token) -> ex.Step:
        return ex.Text(token[1:-1], span=self.span(token))

    def _unary(self, operator: Token, operand: Tree) -> ex.Step:
        part = self.expression(operand)
        return ex.Unary(str(operator), part, span=self.span(operator).to(part.span))

    def _chain(self, *children: Any) -> ex.Step:
        parts = self._each(children[::2])
        operators = " ".join(_OPERATORS.get(token, str(token)) for token in children[1::2])
        return ex.Chain(operators, *parts, span=parts[0].span.to(parts[-1].span))

    def _superscript(self, base: Tree, digits: Token) -> ex.Step:
        part = self.expression(base)
        exponent = self._number(digits.update(value=normal_name(digits).replace("−", "-")))
        return ex.Chain("^", part, exponent, span=part.span.to(exponent.span))

    def _group(self, opening: Token, inner: Tree, closing: Token) -> ex.Step:
        node = self.expression(inner)
        node.span = self.span(opening).to(self.span(closing))
        return node

    def _items(self, *children: Any) -> ex.Step:
        parts, span = self._each(children), self.span(children[0]).to(self.span(children[-1]))
        if len(parts) == 1 and isinstance(parts[0], ex.Chain) and parts[0].tag == "..":
            raise PepcError("a range is a list already: write a..b with no square brackets", span)
        return ex.Items("", *parts, span=span)

    def _call(self, *children: Any) -> ex.Step:
        parts = self._each(children)
        return ex.Call("", *parts, span=parts[0].span.to(self.span(children[-1])))

    def _index(self, *children: Any) -> ex.Step:
        parts = self._each(children)
        return ex.Index("", *parts, span=parts[0].span.to(self.span(children[-1])))

    def _keyword(self, name: Token, value: Tree) -> ex.Step:
        part = self.expression(value)
        return ex.Keyword(normal_name(name), part, span=self.span(name).to(part.span))

    def _generator(self, *children: Tree) -> ex.Step:
        parts = self._each(children)
        self.limits.enforce("nesting", len(parts), "the generator has too many clauses", parts[0].span)
        return ex.Generator("", *parts, span=parts[0].span.to(parts[-1].span))

    def _clause(self, word: Token, name: Token, *children: Any) -> ex.Step:
        parts = self._each(children)
        return ex.Clause(normal_name(name), *parts, span=self.span(word).to(parts[-1].span))

    def _exprs(self, *children: Tree) -> ex.Step:
        parts = self._each(children)
        span = parts[0].span.to(parts[-1].span)
        if len(parts) > 1:
            _refuse_decimal_comma(span, parts)
        return parts[0] if len(parts) == 1 else ex.Items(",", *parts, span=span)

    def _targets(self, tree: Tree) -> tuple[st.Target, ...]:
        found: list[Any] = [target.children for target in tree.children]
        return tuple(
            st.Target(self.span(parts[0]).to(self.span(parts[-1])), normal_name(parts[0]), self._each(parts))
            for parts in found
        )

    def _param(self, word: Token, name: Token, default: Tree) -> st.Statement:
        return st.Param(self.span(name), normal_name(name), self.expression(default))

    def _blocks(self, word: Token, number: Tree) -> st.Statement:
        return st.Blocks(self.span(word), self.expression(number))

    def _declare(self, word: Token, targets: Tree, membership: Tree) -> st.Statement:
        return st.Declare(self.span(word), str(word), self._targets(targets), self.expression(membership))

    def _unknowns(self, word: Token, targets: Tree) -> st.Statement:
        return st.Unknowns(self.span(word), str(word), self._targets(targets))

    def _assign(self, targets: Tree, value: Tree) -> st.Statement:
        bound, node = self._targets(targets), self.expression(value)
        if len(bound) == 1 and isinstance(node, ex.Items) and node.tag == ",":
            raise PepcError("one name takes one value; write a list in brackets: [a, b]", node.span)
        return st.Assign(bound[0].span, bound, node)

    def _assume(self, word: Token, name: Tree | None, claim: Tree) -> st.Statement:
        label = self._optional(name)
        if label is not None and not isinstance(label.parts[0] if isinstance(label, ex.Index) else label, ex.Name):
            raise PepcError("before the ':' stands the name of the assumption, such as start or near[k]", label.span)
        return st.Assume(self.span(word), label, self.expression(claim), word == "semidefinite")

    _semidefinite = _assume

    def _objective(self, word: Token, value: Tree) -> st.Statement:
        return st.Objective(self.span(word), word == "maximize", self.expression(value))

    def _sample(self, word: Token, name: Token, options: Tree, weights: Tree | None) -> st.Statement:
        return st.Sample(self.span(word), normal_name(name), self.expression(options), self._optional(weights))

    def _choose(self, word: Token, name: Token, options: Tree) -> st.Statement:
        return st.Choose(self.span(word), normal_name(name), self.expression(options))

    def _require(self, word: Token, condition: Tree, message: Token) -> st.Statement:
        return st.Require(self.span(word), self.expression(condition), message[1:-1])

    def _sufficient(self, word: Token) -> st.Statement:
        return st.Sufficient(self.span(word), word == "sufficient")

    def _total(self, word: Token) -> st.Statement:
        return st.Total(self.span(word))

    def _give(self, word: Token, value: Tree) -> st.Statement:
        return st.Return(self.span(word), self.expression(value))

    def _loop(self, word: Token, name: Token, items: Tree, body: Tree) -> st.Statement:
        return st.Loop(self.span(word), normal_name(name), self.expression(items), self.statements(body.children))

    def _conditional(self, *children: Any) -> st.Statement:
        *tested, _, otherwise = children
        cases = tuple((self.expression(c), self.statements(b.children)) for c, b in zip(tested[1::3], tested[2::3]))
        return st.Conditional(self.span(children[0]), cases, self.statements(otherwise.children if otherwise else []))

    def _forall(self, word: Token, *children: Any) -> st.Statement:
        *binders, along, body = children
        bound = tuple((normal_name(binder.children[0]), self._optional(binder.children[1])) for binder in binders)
        if len({name for name, _ in bound}) != len(bound) or len(bound) > 3:
            raise PepcError("forall takes one, two or three different names", self.span(word))
        if along is not None and len(bound) != 2:
            raise PepcError("'along' needs a pair: forall x, y along l:", self.span(word))
        return st.Forall(self.span(word), bound, self._optional(along), self.statements(body.children))

    def _parameters(self, signature: Any) -> tuple[st.Parameter, ...]:
        found: dict[str, st.Parameter] = {}
        for name, kind, default in (tree.children for tree in signature.children[1:-1]):
            if kind is not None and kind not in _PARAMETER_KINDS:
                raise PepcError(f"a parameter's kind is one of {', '.join(_PARAMETER_KINDS)}", self.span(kind))
            if normal_name(name) in found:
                raise PepcError(f"two parameters are called {name}", self.span(name))
            found[normal_name(name)] = st.Parameter(normal_name(name), kind and str(kind), self._optional(default))
        return tuple(found.values())

    def _step(self, unique: Token | None, word: Token, name: Token, signature: Tree, body: Tree) -> st.Statement:
        statements = self.statements(body.children)
        return st.StepDefinition(
            self.span(name), normal_name(name), self._parameters(signature), statements, bool(unique)
        )

    def _klass(self, word: Token, name: Token, signature: Tree, *children: Any) -> st.Statement:
        *traits, kind, subject = (token for token in children[:-1] if token is not None)
        if kind not in _TRAITS:
            raise PepcError("write: class Name(arguments) of function f: (or: of operator T:)", self.span(kind))
        if traits and traits[0] not in _TRAITS[kind]:
            allowed = _TRAITS[kind]
            cause = f"a class of {kind}s may be {' or '.join(allowed)}{suggestion(traits[0], allowed)}"
            raise PepcError(cause, self.span(traits[0]))
        return st.ClassDefinition(
            self.span(name), normal_name(name), self._parameters(signature), self.statements(children[-1].children),
            str(traits[0]) if traits else None, str(kind), normal_name(subject),
        )  # fmt: skip


def _refuse_decimal_comma(span: Span, parts: tuple[ex.Step, ...]) -> None:
    """If the first comma between two digits separates two of the parts, it was meant as a decimal point."""
    gap = span.start - 1
    for before, after in itertools.pairwise(span.text.split(",")):
        gap += len(before) + 1
        whole, fraction = _leading_digits(before[::-1])[::-1], _leading_digits(after)
        if whole and fraction:
            if any(part.span.end == gap for part in parts):
                cause = f"a decimal comma is not read: write {whole}.{fraction}"
                raise PepcError(cause, Span(span.source, gap, gap + 1))
            return


def _leading_digits(text: str) -> str:
    return "".join(itertools.takewhile(str.isdecimal, text))
