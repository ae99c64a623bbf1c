"""Algorithms written in Python, with sympy expressions. A `Method` prints itself as a spec."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from pepc.api.building.calls import BUILTINS, Definition, caller
from pepc.api.building.conditions import branch
from pepc.api.building.loops import passes, require_ended
from pepc.api.building.spec_lines import Script
from pepc.api.building.sympy_terms import Name, Term, as_term, sort_of
from pepc.api.problem import Problem, problem_of, warned_of
from pepc.errors import PepcError, suggestion
from pepc.limits import Limits
from pepc.spec import library
from pepc.spec import statements as st
from pepc.spec.decoding import spec_source
from pepc.spec.parser import parse_program


class Sequence:
    """An indexed name. `x[k] = value` binds an entry, and `x[k]` reads it."""

    def __init__(self, script: Script, name: str) -> None:
        self._script, self._name = script, name

    def __getitem__(self, index: Any) -> Name:
        indices = index if isinstance(index, tuple) else (index,)
        return self._script.name(self._name, tuple(map(as_term, indices)))

    def __setitem__(self, index: Any, value: Any) -> None:
        self._script.assign(self[index], as_term(value))

    def __iter__(self) -> NoReturn:
        raise TypeError(f"the sequence {self._name} has no length; take its entries, as in {self._name}[0]")


class Method:
    """An algorithm written in Python. Each call adds one statement to a spec, and `problem` makes the `Problem`.

    A name is a string, or an entry of a `sequence`. The calls return sympy expressions, which add, scale and compare.

    Each built-in function, class and step of the language is an attribute, with its own signature and help: `m.grad(f,
    x)`, `m.SmoothConvex(L)`, `help(m.prox)`.
    """

    def __init__(self) -> None:
        self._script = Script()
        self._defined: dict[str, Definition] = {}

    def param(self, name: str, default: Any) -> Term:
        """A number, list or string that `problem`, `sweep` and `tune` may override. Lists are indexed from 1."""
        return self._statement("param ", name, " = {}", default)

    def blocks(self, count: Any) -> None:
        """Split the space into `count` orthogonal blocks, numbered from 1. Call it before any function or point."""
        self._script.add(f"blocks {self._text(count)}")

    def function(self, name: str | Term, membership: Term) -> Term:
        """Declare an unknown function, as in `f = m.function("f", m.SmoothConvex(1))`. `f(x)` is its value."""
        return self._sorted(self._statement("function ", name, ": {}", membership), "function")

    def operator(self, name: str | Term, membership: Term) -> Term:
        """Declare an unknown operator of a class, as in `T = m.operator("T", m.Nonexpansive())`. `T(x)` applies it."""
        return self._sorted(self._statement("operator ", name, ": {}", membership), None)

    def point(self, name: str | Term) -> Term:
        """Declare an unknown vector, such as the starting point. The worst case is taken over it."""
        return self._sorted(self._statement("point ", name, ""), None)

    def scalar(self, name: str | Term) -> Term:
        """Declare an unknown real number. The worst case is taken over it."""
        return self._sorted(self._statement("scalar ", name, ""), "number")

    def sequence(self, name: str) -> Sequence:
        """A name with indices, such as the iterates. After `x = m.sequence("x")`, assign `x[k + 1]` and read `x[k]`."""
        return Sequence(self._script, self._script.reserved(name))

    def let(self, name: str | Term, value: Any) -> Term:
        """Give a value a name, under which proofs print it. Use what this returns in place of the value."""
        return self._script.assign(self._target(name), as_term(value))

    def assume(self, claim: Any, name: str | Term | None = None) -> None:
        """Add a constraint, such as the initial condition: `a <= b`, `a >= b` or `sympy.Eq(a, b)`.

        Proofs cite it by `name`.
        """
        self._script.add(f"assume {self._label(name)}{self._condition(claim)}")

    def semidefinite(self, matrix: Any, name: str | Term | None = None) -> None:
        """Assume that a symmetric list of lists of scalars is positive semidefinite."""
        self._script.add(f"semidefinite {self._label(name)}{self._text(matrix)}")

    def require(self, condition: Any, message: str) -> None:
        """Refuse parameters that fail a condition, such as `L > 0`: `problem` then raises an error with `message`."""
        self._script.add(f"require {self._condition(condition)}, {self._text(message)}")

    def maximize(self, objective: Any) -> None:
        """Set the performance measure, such as `f(x[N]) - f(xs)`. pepc bounds it from above. Call it once."""
        self._script.add(f"maximize {self._text(objective)}")

    def minimize(self, objective: Any) -> None:
        """Set a performance measure that pepc bounds from below, such as a guaranteed decrease. Call it once."""
        self._script.add(f"minimize {self._text(objective)}")

    def sample(self, name: str, options: Any, weights: Any = None) -> Term:
        """Draw one of `options` at random: uniformly, or in proportion to `weights`. Take means with `m.expect`."""
        if weights is None:
            return self._statement("sample ", name, " in {}", options)
        return self._statement("sample ", name, " in {} weights {}", options, weights)

    def choose(self, name: str, options: Any) -> Term:
        """Let an adversary pick one of `options`. The bound holds for every pick, and each costs one SDP."""
        return self._statement("choose ", name, " in {}", options)

    def span(self, first: Any, last: Any) -> Term:
        """The integers from `first` to `last`, both included. Unlike `range`, it takes parameters."""
        return Term("..", as_term(first), as_term(last))

    def loop(self, name: str, items: Any) -> Iterator[Term]:
        """A loop whose length may be a parameter, as in `for k in m.loop("k", m.span(0, N - 1)):`. `rate` needs one.

        Python runs the body twice, to check that each iteration writes the same statements and that no Python variable
        carries a value to the next. Keep the iterates in a `sequence`.
        """
        items = as_term(items)
        text = self._text(items)
        yield from passes(self._script, self._statement("for ", name, " in {}:", items), text)

    def each(self, element: Callable[[Term], Any], items: Any, where: Callable[[Term], Any] | None = None) -> Term:
        """The list of `element(item)` for the `items` that pass `where`. Use it if the items depend on a parameter."""
        script, items = self._script, as_term(items)
        item = script.name(script.fresh("i"))
        item.multivalued = getattr(items, "multivalued", frozenset())
        script.sorts[item.base] = sort_of(items)
        script.comprehensions += 1
        try:
            conditions = [_comparison(where(item))] if where else []
            return Term("each", as_term(element(item)), item, items, *conditions)
        finally:
            script.comprehensions -= 1

    @contextmanager
    def when(self, condition: Any) -> Iterator[None]:
        """The statements in `with m.when(k > 0):` run only if that comparison of parameters, draws or picks holds."""
        self._script.add(f"if {self._condition(condition)}:")
        with branch(self._script, (condition, True)):
            yield

    @contextmanager
    def otherwise(self) -> Iterator[None]:
        """Directly after a `when`, the statements in `with m.otherwise():` run if its comparison fails."""
        block = self._script.blocks[-1]
        if not block or not block[-1].before.startswith("if "):
            raise PepcError("otherwise stands directly after a when")
        self._script.add("else:")
        with branch(self._script, (block[-2].condition[0], False)):
            yield

    def define(self, text: str) -> None:
        """Add classes and steps, written in the language. Each becomes an attribute, like the bundled ones."""
        source = spec_source(textwrap.dedent(text).strip("\n").rstrip(), "<definition>", Limits())
        found: dict[str, Definition] = {}
        for statement in parse_program(source, Limits()).body:
            if not isinstance(statement, st.ClassDefinition | st.StepDefinition):
                raise PepcError("define takes only classes and steps", statement.span)
            if hasattr(Method, statement.name):
                raise PepcError(f"Method has an attribute {statement.name}; choose another name", statement.span)
            found[self._script.reserved(statement.name)] = statement
        self._script.add(source.text)
        self._defined |= found

    @property
    def text(self) -> str:
        """The spec that the calls so far have written. Save it as a .pep file for the commands."""
        self._script.require_sound()
        return "".join(f"{text}\n" for text, _ in self._script.lines())

    def problem(self, limits: Limits | None = None, /, **params: Any) -> Problem:
        """The `Problem` of this method. `params` replace the defaults of its parameters, as in `pepc.load`."""
        require_ended(self._script)
        limits = limits or Limits()
        source = spec_source(self.text, "<method>", limits)
        try:
            return warned_of(problem_of(source, params, limits))
        except PepcError as error:
            raise self._script.blamed(error, source) from None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        known = set() if name.startswith("__") or "_defined" not in vars(self) else self._callables()
        if name not in known:
            raise AttributeError(f"Method has no attribute {name!r}{suggestion(name, [*known, *vars(Method)])}")
        bundled = library.definition(name) if name in library.names() else None
        return caller(self._script, name, self._defined.get(name, bundled))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._callables()]

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        count = sum(1 for _ in self._script.lines())
        return f"Method({count} {'line' if count == 1 else 'lines'})"

    def _repr_html_(self) -> str:
        from pepc.output.notebook.statements import method_html

        return method_html("".join(f"{text}\n" for text, _ in self._script.lines()))

    def _callables(self) -> set[str]:
        return {*BUILTINS, *library.names(), *self._defined}

    def _text(self, value: Any) -> str:
        return self._script.printer.text(value)

    def _condition(self, claim: Any) -> str:
        return self._text(_comparison(claim))

    def _target(self, name: Any) -> Name:
        return name if isinstance(name, Name) and name.indices else self._script.name(self._script.reserved(name))

    def _label(self, name: Any) -> str:
        return "" if name is None else f"{self._script.printer.target(self._target(name))}: "

    def _sorted(self, name: Name, sort: str | None) -> Name:
        self._script.sorts[name.base] = sort
        return name

    def _statement(self, keyword: str, name: Any, rest: str, *values: Any) -> Name:
        terms = Term("list", *map(as_term, values))
        return self._script.add(keyword, [self._target(name)], rest.format(*map(self._text, terms.parts)), terms)[0]


def _comparison(claim: Any) -> Any:
    if isinstance(claim, bool):
        raise PepcError(
            f"this is the Python value {claim}, not a comparison: on sympy objects == and != compare the structure; "
            "write sympy.Eq(a, b) or sympy.Ne(a, b)"
        )
    return as_term(claim)
