"""A spec in which the constants that only scale it are symbols, and what its bounds become then."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.general.general_format import Ranges
from pepc.checker.general.general_theorem import Claim
from pepc.checker.general.listed_method import given_values, is_rebound, parsed
from pepc.checker.general.spec_listing import spelled
from pepc.errors import PepcError, Source
from pepc.limits import Limits
from pepc.lowering.branches import evaluate_known
from pepc.lowering.induction.symbolic_machine import Range
from pepc.lowering.means.rescaling import require_rescaling
from pepc.output.scaling.monomials import Monomial
from pepc.output.scaling.units import NoUnits, Unit, Units, combined
from pepc.output.typesetting.rolled_method import FreeList
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_program

POSITIVE = Range("0", None, False, False)
_RADII, _GAPS = ("R", "D", "r"), ("Delta", "delta")
_TYPESET_ALIKE = {"Δ": "Delta", "δ": "delta"}


class ScaledSpec(NamedTuple):
    program: st.Program
    params: dict[str, str]
    """With those that follow the symbols, as in mu = L / 10."""
    values: dict[str, Fraction]
    """The symbols, with what they are in the spec as it was proven."""
    free_list: FreeList | None
    """It has ones in the spec as it was proven."""
    claims: tuple[Claim, ...]
    conditions: tuple[str, ...]
    """The assumptions that have got a symbol."""
    scales_ranges: bool
    """Whether a parameter that ranges has a unit."""


def scaled_spec(
    program: st.Program, params: Mapping[str, str], limits: Limits, horizon: str | None, claims: Sequence[Claim]
) -> ScaledSpec | None:
    """None if nothing is shown to only scale."""
    try:
        return _Scaler(program, params, limits, horizon, claims).scaled()
    except (NoUnits, PepcError):
        return None


class _Scaler:
    def __init__(
        self,
        program: st.Program,
        params: Mapping[str, str],
        limits: Limits,
        horizon: str | None,
        claims: Sequence[Claim],
    ) -> None:
        given = given_values(program, params, limits)
        body = (
            own._replace(default=given.get(own.name, own.default)) if isinstance(own, st.Param) else own
            for own in program.body
        )
        self.program, self.params, self.limits, self.claims = program._replace(body=tuple(body)), params, limits, claims
        self.ranging = list(claims[0].ranges)
        self.unscaled = [name for name in (horizon, *(program.means or ())) if name in program.parameters]
        unvalued = {*self.ranging, *filter(None, (horizon, program.means and program.means.scales))}
        self.defaults = {name: own.default for name, own in self.program.parameters.items() if name not in unvalued}
        self.levels = list(_levels(program.body))
        self.units = Units(self.program, unvalued, [claim.parts[1] for claim in self.levels])
        code = " ".join([re.sub("(?m)#[^\n\"']*$", "", program.source.text), *params.values()])
        self.taken = {_TYPESET_ALIKE.get(word, word) for word in re.findall(r"\w+", normal_name(code))}
        self.values: dict[str, Fraction] = {}
        self.free_list = next(self._free_lists(), None)

    def _free_lists(self) -> Iterator[FreeList]:
        """Constants of the blocks that are ones, and may be any. The analysis by blocks decides that."""
        if self.program.means and self.program.means.scales:
            return
        texts = (text for claim in self.claims for text in (claim.bound, claim.sharp) if text)
        claimed = parsed(f"[{', '.join(texts)}]", self.limits)
        for name, node in self.defaults.items():
            if (length := _number_of_ones(node)) and name in self._constants() and not is_rebound(name, self.program):
                try:
                    require_rescaling(self.program._replace(claim=claimed), name)
                except PepcError:
                    continue
                yield FreeList(name, parsed(length, self.limits))

    def _constants(self) -> list[str]:
        """The parameters that classes take, or that bound an assumption."""
        statements = list(st.walk(self.program.body))
        nodes = [own.membership for own in statements if isinstance(own, st.Declare)]
        nodes += [claim.parts[1] for claim in _upper_bounds(self.program.body)]
        return [name for name in self.defaults if any(name in node.names() for node in nodes)]

    def _value(self, name: str) -> Fraction | None:
        """If it is a positive fraction by itself."""
        node = self.defaults[name]
        value = None if node.names() else evaluate_known(spelled(node, " "), name, self.limits)
        return (
            Fraction(value) if isinstance(value, int | Fraction) and not isinstance(value, bool) and value > 0 else None
        )

    def _unit(self, name: str) -> Unit:
        if (unit := self.units.of_name(name)) is None:
            raise NoUnits
        return unit

    def _new_name(self, wanted: Sequence[str]) -> str:
        numbered = (f"{wanted[0]}{count}" for count in itertools.count(1))
        return next(name for name in itertools.chain(wanted, numbered) if name not in {*self.taken, *self.values})

    def _offer(self, symbol: str, unit: Unit, value: Fraction | None) -> None:
        """It becomes a symbol, unless its unit follows from those before it."""
        if value is not None and self.units.settle(unit, {symbol: 1}):
            self.values[symbol] = value

    def _keep(self, names: Collection[str]) -> None:
        """As far as they can, these parameters stay as they are written."""
        for name in names:
            self.units.settle(self.units.factors.get(name) or self._unit(name), {})

    def _choose_symbols(self) -> None:
        """The constants of the classes and the initial condition come first. A number that the user gave stays."""
        rebound = [name for name in self.defaults if is_rebound(name, self.program)]
        self._keep([*self.unscaled, *rebound, *([self.free_list.name] if self.free_list else [])])
        constants = self._constants()
        for name in constants:
            if _number_of_ones(self.defaults[name]):
                self._offer(self._new_name([f"{name}bar"]), self._unit(name), Fraction(1))
            elif self._value(name) == 1:
                self._offer(name, self._unit(name), Fraction(1))
        for claim in self.levels:
            is_square, unit = _has_square(claim.parts[0]), self.units.levels[claim.parts[1].span]
            name = self._new_name(_RADII if is_square or _is_norm(claim.parts[0]) else _GAPS)
            self._offer(name, combined((Fraction(1, 2) if is_square else 1, unit)), Fraction(1))
        self._keep([*self.ranging, *(name for name in self.defaults if name in self.params)])
        for name in constants:
            self._offer(name, self._unit(name), self._value(name))
        self._keep([name for name, node in self.defaults.items() if node.names()])
        for name in self.defaults:
            self._offer(name, self._unit(name), self._value(name) if name in self._used() else None)
        self._keep(self.defaults)
        # Papers write L R^2 and M R.
        self.values = dict(sorted(self.values.items(), key=lambda item: item[0] in (*_RADII, *_GAPS)))

    def _used(self) -> set[str]:
        return {name for part in st.walk(self.program.body) if isinstance(part, ex.Step) for name in part.names()}

    def _factor(self, unit: Unit) -> Monomial:
        return Monomial.relative(self.units.degrees(unit), self.values)

    def scaled(self) -> ScaledSpec | None:
        self._choose_symbols()
        if not (self.values or self.free_list) or any(self.units.degrees(self._unit(own)) for own in self.unscaled):
            return None
        params = {name: text for name, text in self.params.items() if name not in self.values}
        for name, node in self.defaults.items():
            if name not in self.values and (factor := self._factor(self.units.factors.get(name, {}))).powers:
                params[name] = self._tied(node, factor)
        levels = [self._factor(self.units.levels[claim.parts[1].span]).times(claim.parts[1]) for claim in self.levels]
        conditions = (
            f"{spelled(claim.parts[0], ' ')} {claim.tag} {level}"
            for claim, level in zip(self.levels, levels)
            if level != spelled(claim.parts[1])
        )
        scales = any(self.units.degrees(self._unit(name)) for name in self.ranging)
        claims = tuple(map(self._claim, self.claims))
        return ScaledSpec(self._program(levels), params, self.values, self.free_list, claims, tuple(conditions), scales)

    def _tied(self, node: ex.Step, factor: Monomial) -> str:
        if isinstance(node, ex.Items):
            return f"[{', '.join(self._tied(part, factor) for part in node.parts)}]"
        if isinstance(node, ex.Generator):
            if any(clause.tag in factor.powers for clause in node.parts[1:]):
                raise NoUnits
            return f"[{self._tied(node.parts[0], factor)} {' '.join(spelled(own, ' ') for own in node.parts[1:])}]"
        if self._may_be_list(node):
            raise NoUnits
        return factor.times(node)

    def _may_be_list(self, node: ex.Step) -> bool:
        if isinstance(node, ex.Name):
            own = self.program.parameters.get(node.tag)
            return own is not None and not is_rebound(node.tag, self.program) and self._may_be_list(own.default)
        if isinstance(node, ex.Chain):
            return node.tag == ".." or any(map(self._may_be_list, node.parts))
        return isinstance(node, ex.Items | ex.Generator)

    def _program(self, levels: Sequence[str]) -> st.Program:
        """The symbols come first, since other parameters now mention them."""
        name, text = self.program.source
        for claim, level in reversed(list(zip(self.levels, levels))):
            span, is_one = claim.parts[1].span, level == spelled(claim.parts[1])
            text = text if is_one else text[: span.start] + level + text[span.end :]
        new = "".join(f"param {own} = 1\n" for own in self.values if own not in self.program.parameters)
        program = parse_program(Source(name, new + text), self.limits)
        body = sorted(program.body, key=lambda own: not (isinstance(own, st.Param) and own.name in self.values))
        return program._replace(body=tuple(body), means=self.program.means)

    def _claim(self, claim: Claim) -> Claim:
        ranges: Ranges = dict.fromkeys(self.values, POSITIVE)
        for name, span in claim.ranges.items():
            low, high = (end and self._expression(end, self._unit(name)) for end in span[:2])
            ranges[name] = span._replace(low=low, high=high)
        sharp = claim.sharp and self._expression(claim.sharp, self.units.objective)
        return Claim(ranges, self._expression(claim.bound, self.units.objective), sharp)

    def _expression(self, text: str, unit: Unit) -> str:
        """Its names are taken back to the spec as it was proven, and its value is taken forth."""
        node, factor = parsed(text, self.limits), self._factor(unit)
        text = node.span.source.text
        for part, plain in reversed(list(self._taken_back(node))):
            text = f"{text[: part.span.start]}({plain}){text[part.span.end :]}"
        return factor.times(parsed(text, self.limits))

    def _taken_back(self, node: ex.Step) -> Iterator[tuple[ex.Step, str]]:
        base = node.parts[0] if isinstance(node, ex.Index) else node
        if isinstance(node, ex.Generator):
            raise NoUnits
        if isinstance(base, ex.Name) and (unit := self.units.of_name(base.tag)) is not None:
            if (factor := self._factor(unit)).powers:
                yield node, str(self.values[base.tag]) if base.tag in self.values else factor.inverse().times(node)
        elif isinstance(node, ex.Call):
            if self.units.is_bound(node.parts[0].tag):
                raise NoUnits
            yield from (found for part in node.parts[1:] for found in self._taken_back(part))
        else:
            yield from (found for part in node.parts for found in self._taken_back(part))


def _upper_bounds(body: Sequence[st.Statement]) -> Iterator[ex.Step]:
    """The assumptions of the spec itself that bound one side by the other."""
    for statement in body:
        if isinstance(statement, st.Loop):
            yield from _upper_bounds(statement.body)
        elif isinstance(statement, st.Assume):
            claim = statement.claim
            parts = claim.parts if isinstance(claim, ex.Chain) and {*claim.tag.split()} == {"and"} else (claim,)
            yield from (part for part in parts if isinstance(part, ex.Chain) and part.tag in ("<=", "=="))


def _levels(body: Sequence[st.Statement]) -> Iterator[ex.Step]:
    return (own for own in _upper_bounds(body) if _is_one(own.parts[1]))


def _is_one(node: ex.Step) -> bool:
    return isinstance(node, ex.Literal) and node.value == 1


def _is_norm(node: ex.Step) -> bool:
    return isinstance(node, ex.Call) and node.parts[0].tag in ("norm", "dualnorm")


def _has_square(node: ex.Step) -> bool:
    """Whether it starts with a squared norm."""
    if isinstance(node, ex.Chain):
        return _is_norm(node.parts[0]) if node.tag == "^" else _has_square(node.parts[0])
    is_mean = isinstance(node, ex.Call) and node.parts[0].tag in ("expect", "sum") and len(node.parts) == 2
    return _has_square(node.parts[1]) if is_mean else isinstance(node, ex.Generator) and _has_square(node.parts[0])


def _number_of_ones(node: ex.Step) -> str | None:
    """The length of a list of ones."""
    if isinstance(node, ex.Items):
        return str(len(node.parts)) if node.parts and all(map(_is_one, node.parts)) else None
    if not isinstance(node, ex.Generator) or len(node.parts) != 2 or len(node.parts[1].parts) != 1:
        return None
    items = node.parts[1].parts[0]
    counts = isinstance(items, ex.Chain) and items.tag == ".." and _is_one(items.parts[0])
    return spelled(items.parts[1], " ") if counts and _is_one(node.parts[0]) else None
