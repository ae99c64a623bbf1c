"""An expression of a spec as a formula, with its parameters as letters. Only captions and labels are made from it."""

from decimal import Decimal

from pepc import library
from pepc.frontend import expressions as ex
from pepc.frontend import statements as st
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.statement import Member
from pepc.render.typesetting.layout import call, entry, fenced, prefixed, related, scripted, word
from pepc.render.typesetting.mathematics import Mathematics

_LARGEST = 60


class _NoNotation(Exception):
    pass


def formula_of(expression: ex.Step) -> Formula | None:
    """None if it is long, or has a part that papers have no notation for."""
    try:
        formula = _formula(expression) if expression.depth < _LARGEST else None
    except _NoNotation:
        return None
    is_plain = formula and formula.size <= _LARGEST and all(part.operation != "norm" for part in fm.nodes(formula))
    return formula if is_plain else None


def objective_of(program: st.Program) -> Formula | None:
    statements = list(st.walk(program.body))
    objectives = {formula_of(each.value) for each in statements if isinstance(each, st.Objective)}
    if len(objectives) != 1 or (objective := objectives.pop()) is None:
        return None
    own = {each.name: each for each in statements if isinstance(each, st.ClassDefinition)}
    members = []
    for each in statements:
        if isinstance(each, st.Declare):
            classes = [
                own.get(name) or library.definition(name) for name in each.membership.names() & {*own, *library.names()}
            ]
            is_set_valued = any(isinstance(found, st.ClassDefinition) and not found.trait for found in classes)
            members += [Member(fm.name(t.name), each.kind == "operator", "", is_set_valued) for t in each.targets]
    return Mathematics(members, fm.name("u"))(objective)


def _formula(node: ex.Step) -> Formula:
    if isinstance(node, ex.Literal):
        return fm.number(node.value) if isinstance(node.value, int) else fm.numeral(f"{Decimal(node.tag):f}")
    if isinstance(node, ex.Name):
        return fm.name(node.tag)
    if isinstance(node, ex.Index) and isinstance(node.parts[0], ex.Name):
        return entry(node.parts[0].tag, *map(_formula, node.parts[1:]))
    if isinstance(node, ex.Unary) and node.tag in "+-":
        return fm.times(-1 if node.tag == "-" else 1, _formula(node.parts[0]))
    if isinstance(node, ex.Chain):
        return _chain(node.tag.split(), list(map(_formula, node.parts)))
    if isinstance(node, ex.Call) and isinstance(node.parts[0], ex.Name) and isinstance(node.parts[-1], ex.Generator):
        return _over(node.parts[0].tag, *node.parts[-1].parts)
    if isinstance(node, ex.Call):
        return _call(*map(_formula, node.parts))
    raise _NoNotation


def _chain(operators: list[str], operands: list[Formula]) -> Formula:
    result, *others = operands
    if len(operators) > 1 and {"^", "**"} & set(operators):
        raise _NoNotation
    for operator, operand in zip(operators, others, strict=True):
        if operator in "+-":
            result = fm.total([result, fm.times(-1 if operator == "-" else 1, operand)])
        elif operator in ("^", "**") and result.operation == "norm" and operand == fm.number(2):
            result = result._replace(operation="square")
        elif operation := {"*": "product", "/": "quotient", "^": "power", "**": "power"}.get(operator):
            result = fm.node(operation, result, operand)
        else:
            raise _NoNotation
    return result


def _call(callee: Formula, *arguments: Formula) -> Formula:
    name, count = callee.datum.name if callee.operation == "name" else "", len(arguments)
    if name == "grad" and count in (2, 3):
        return fm.node("grad", *arguments[:2], datum=arguments[2] if count == 3 else None)
    if name in ("norm", "dualnorm") and count in (1, 2):
        return fm.node("norm", arguments[0], datum=(arguments[1], name == "dualnorm") if count == 2 else None)
    if (name, count) == ("block", 2):
        return fm.node("block", arguments[0], datum=arguments[1])
    if operation := {("dot", 2): "dot", ("expect", 1): "expect", ("sqrt", 1): "root"}.get((name, count)):
        return fm.node(operation, *arguments)
    return call(fm.literal(name) if name in ("min", "max", "log", "exp", "sin", "cos") else callee, *arguments)


def _over(operator: str, element: ex.Step, clause: ex.Step, *others: ex.Step) -> Formula:
    span = clause.parts[0]
    if operator not in ("min", "max", "sum") or others or len(clause.parts) > 1 or span.tag != "..":
        raise _NoNotation
    (first, last), index, operand = map(_formula, span.parts), fm.name(clause.tag), _formula(element)
    if operator == "sum":
        return prefixed(scripted(fm.name("∑"), related(index, "=", first), last), operand)
    below = related(related(first, "<=", index), "<=", last)
    return fm.phrase(word(operator, below), fenced(operand) if operand.operation == "sum" else operand)
