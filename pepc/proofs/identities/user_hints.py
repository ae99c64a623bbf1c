"""What a user hands to the search for a general theorem: the bound to prove, and the potential to prove it with."""

from collections.abc import Callable, Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.general.listed_method import given_values
from pepc.checker.general.spec_listing import spelled
from pepc.errors import PepcError, suggestion
from pepc.lowering import builtins
from pepc.lowering.branches import evaluate_known
from pepc.lowering.induction import syntax
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.identities.number_text import operand
from pepc.spec import expressions as ex
from pepc.spec import library
from pepc.spec import statements as st
from pepc.spec.decoding import spec_source
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_expression

_COMPARISONS = {"<", "<=", ">", ">=", "==", "!="}
_PREDEFINED = {"pi", "expect", "block_count", "none", "true", "false"}


class Hints(NamedTuple):
    claim: str | None = None
    """In the horizon and the parameters that range; the others have their values put in."""
    potential: ex.Step | None = None
    sharp: str | None = None
    """A claim that holds numbers of the run, such as theta[N]."""


def hints_of(spec: Spec, claim: str | None, potential: str | None, over: str | None, ranges: Collection[str]) -> Hints:
    """What is not given comes from the spec's own statements."""
    ranging = {normal_name(name) for name in (*ranges, over) if name}

    def parsed(text: str | None, name: str, default: ex.Step | None) -> ex.Step | None:
        if text is not None and not isinstance(text, str):
            raise PepcError(f"the {name} must be an expression in a string, not {type(text).__name__}")
        node = (
            default
            if text is None
            else parse_expression(spec_source(text.strip(), f"<{name}>", spec.limits), spec.limits)
        )
        if isinstance(node, ex.Chain) and _COMPARISONS & {*node.tag.split()}:
            side = "right" if name == "claim" else "left"
            raise PepcError(f"the {name} is an expression, not a comparison: give only its {side} side", node.span)
        return node

    bound = parsed(claim, "claim", spec.program.claim)
    given = parsed(potential, "potential", spec.program.potential if over else None)
    of_the_run = syntax.written_outside_definitions(spec.program.body) - spec.program.parameters.keys()
    if bound is not None and over and not ranges and bound.names() & of_the_run:
        return Hints(None, given, spelled(bound, " "))
    return Hints(None if bound is None else _Closer(spec, ranging).closed(bound), given)


def nodes(node: ex.Step) -> Iterator[ex.Step]:
    yield node
    for part in node.parts:
        yield from nodes(part)


def respelled(node: ex.Step, replacement: Callable[[ex.Step], str | None]) -> str:
    """As it was written, on one line, but for the parts that have a replacement."""
    if (text := replacement(node)) is not None:
        return text
    if not node.parts:
        return spelled(node, " ")
    source, start, pieces = node.span.source.text, node.span.start, []
    for part in (*node.parts, None):
        between = source[start : node.span.end if part is None else part.span.start]
        pieces.append(" ".join(line.partition("#")[0] for line in between.split("\n")))
        if part is not None:
            pieces.append(respelled(part, replacement))
            start = part.span.end
    return " ".join("".join(pieces).split())


def with_part(tree: ex.Step, part: ex.Step, text: str) -> str:
    """With this text wherever the part stands."""
    return respelled(tree, lambda node: (text if node is tree else f"({text})") if node == part else None)


class _Closer:
    """Writes a claim in the names that range alone."""

    def __init__(self, spec: Spec, ranging: Collection[str]) -> None:
        self.spec, self.ranging = spec, set(ranging)
        declared = spec.program.parameters
        self.definitions = {name: statement.default for name, statement in declared.items()}
        self.definitions |= given_values(spec.program, spec.overrides, spec.limits)

    def closed(self, node: ex.Step) -> str:
        return respelled(node, self._replacement)

    def _varies(self, node: ex.Step, seen: frozenset[str] = frozenset()) -> bool:
        names = (node.names() & self.definitions.keys()) - seen
        return any(name in self.ranging or self._varies(self.definitions[name], seen | {name}) for name in names)

    def _replacement(self, node: ex.Step) -> str | None:
        if node.names() & self.definitions.keys() and not self._varies(node):
            self._require_known_names(node)
            value = evaluate_known(spelled(node, " "), "<claim>", self.spec.limits, self.spec.parameters)
            if type(value) in (int, Fraction):
                return operand(str(value))
        if not isinstance(node, ex.Name) or node.tag in self.ranging:
            return None
        self._require_known_names(node)
        return operand(self.closed(self.definitions[node.tag])) if node.tag in self.definitions else None

    def _require_known_names(self, node: ex.Step) -> None:
        known = self.definitions.keys() | builtins.NAMES | _PREDEFINED | _local_names(node)
        for name in sorted(node.names() - known):
            cause = f"a claim is an expression in the parameters of the spec, and {name[:80]} is none"
            raise PepcError(cause + suggestion(name, self.definitions), node.span)


def _local_names(node: ex.Step) -> set[str]:
    """Those of its generators."""
    own = {node.tag} if isinstance(node, ex.Clause) else set()
    return own.union(*map(_local_names, node.parts))


def potential_parts(potential: ex.Step, program: st.Program, state: Collection[str]) -> dict[str | None, str]:
    """The expression that each open coefficient multiplies, and under None the rest.

    A coefficient is open if its name means nothing in the spec, or in `state`.
    """
    known = syntax.written(program.body) | builtins.NAMES | library.names() | _PREDEFINED | {*state}
    open_names = potential.names() - known - _local_names(potential)

    def split(node: ex.Step) -> dict[str | None, str]:
        if not node.names() & open_names:
            return {None: spelled(node, " ")}
        base = node.parts[0] if isinstance(node, ex.Index) else node
        if isinstance(base, ex.Name) and base.tag in open_names:
            return {base.tag: "1"}
        symbols = ["*", *node.tag.split()] if isinstance(node, ex.Chain) else []
        if isinstance(node, ex.Unary) and node.tag in "+-":
            return _signed_sum([(node.tag, split(node.parts[0]))])
        if symbols and {*symbols[1:]} <= {"+", "-"}:
            return _signed_sum(list(zip(["+", *symbols[1:]], map(split, node.parts))))
        holders = [place for place, part in enumerate(node.parts) if part.names() & open_names]
        if symbols and {*symbols} <= {"*", "/"} and len(holders) == 1 and symbols[holders[0]] == "*":
            others = [f" {symbols[i]} {spelled(part, ' ')}" for i, part in enumerate(node.parts) if i != holders[0]]
            products = {name: operand(text) + "".join(others) for name, text in split(node.parts[holders[0]]).items()}
            return {name: text.removeprefix("1 * ") for name, text in products.items()}
        name = min(node.names() & open_names)
        advice = suggestion(name, known) or "; a coefficient that is left open must multiply a whole term"
        raise PepcError(f"unknown name {name[:80]}{advice}", node.span)

    return split(potential)


def _signed_sum(addends: list[tuple[str, dict[str | None, str]]]) -> dict[str | None, str]:
    total: dict[str | None, str] = {}
    for sign, parts in addends:
        for name, text in parts.items():
            addend = f"({text})" if sign == "-" and ("+" in text or "-" in text) else text
            total[name] = f"{total[name]} {sign} {addend}" if name in total else sign.removeprefix("+") + addend
    return total
