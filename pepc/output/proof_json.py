"""A proof as JSON, with all that is needed to rebuild its identity. docs/json.md defines it."""

import json
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from pepc.checker.passages import Alternative
from pepc.ir import formula as fm
from pepc.ir.model import FIXED, Form, Model, Sample, value_index, vector_index
from pepc.ir.notation import text
from pepc.ir.numbers import Irrational, Rational, ball_precision
from pepc.ir.statement import DEFINITION, HYPOTHESES, Clause
from pepc.output.outlines.arrangement import coordinates, row_formula
from pepc.proofs.finite.argument import Argument, Case, Inequality

VERSION = 1


def as_json(argument: Argument) -> str:
    theorem = argument.theorem
    with ball_precision():
        cases = list(map(_case, argument.cases, theorem.cases))
    data = {
        "format": "pepc-proof",
        "version": VERSION,
        "status": argument.status,
        "value": argument.estimate,
        "verified": argument.verified,
        "bound": _number(theorem.bound),
        "kind": "verified bound" if argument.verified else "numerical estimate",
        "sense": "maximize" if theorem.maximize else "minimize",
        "only_necessary": theorem.only_necessary,
        "moments": theorem.moments,
        "notes": argument.notes,
        "claim": theorem.text(full=True),
        "name": theorem.name,
        "spec": theorem.spec,
        "params": theorem.params,
        "blocks": theorem.blocks,
        "classes": [{"name": text(member.name), "class": member.membership} for member in theorem.members],
        "assumptions": list(map(text, theorem.assumptions)),
        "definitions": _texts(theorem.common, DEFINITION),
        "worst": argument.worst,
        "cases": cases,
    }
    return _laid_out(data, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    """One line for each inequality, square and vector, rather than one for each number."""
    inner = indent + "  "
    if isinstance(value, dict) and len(indent) < 6:
        lines = [f"{inner}{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}" if lines else "{}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list) and len(indent) < 8:
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def _number(value: Any) -> str | float:
    if isinstance(value, int | Fraction):
        from flint import fmpq  # Python refuses to print an integer of more than 4300 digits.

        return str(fmpq(value.numerator, value.denominator))
    return float(value.ball if isinstance(value, Irrational) else value)


def _texts(clauses: Sequence[Clause], *kinds: int) -> list[str]:
    return [text(clause.formula) for clause in clauses if clause.kind in kinds]


def _case(case: Case, stated: Alternative) -> dict[str, Any]:
    model = case.model
    slopes = model.slopes_in(used.formula for used in case.inequalities)
    places = {(axis.unknown, b): i for b, basis in enumerate(model.bases) for i, axis in enumerate(basis)}
    return {
        "picks": model.picks,
        "infeasible": case.bound is None,
        "bound": None if case.bound is None else _number(case.bound),
        "assumptions": _texts(stated.clauses, *HYPOTHESES),
        "definitions": _texts(stated.clauses, DEFINITION),
        "objective": {"formula": text(stated.objective), "form": _affine([(1, model.objective)], ())},
        "equations": list(map(text, model.equations)),
        **({"slopes": list(map(text, slopes))} if slopes else {}),
        "origin": model.origin and text(model.origin),
        "inequalities": [_inequality(model, used) for used in case.inequalities],
        "squares": [
            {
                "block": block,
                "coefficient": _number(square.coefficient),
                "formula": text(fm.node("square", square.vector)),
                "coordinates": list(map(_number, coordinates(square, model.bases[block]))),
            }
            for block, squares in enumerate(case.squares)
            for square in squares
        ],
        "exact_squares": case.exact_squares,
        "identity_error": case.identity_error,
        "scalars": [text(scalar.name) for scalar in model.scalars],
        "bases": [[text(axis.name) for axis in basis] for basis in model.bases],
        "vectors": [[[basis[1], places[basis], _number(c)] for basis, c in v.terms.items()] for v in model.vectors],
    }


def _inequality(model: Model, used: Inequality) -> dict[str, Any]:
    samples = model.samples(used.row)
    return {
        "name": used.name,
        "weight": _number(used.weight),
        "formula": text(row_formula(model, used)),
        "equality": used.equality,
        "family": None if used.row.family == FIXED else model.source(used.row).name,
        "points": [text(sample.name) for sample in samples],
        "slack": _affine(model.weighted_forms(used.row), samples),
    }


def _affine(forms: Sequence[tuple[Rational, Form]], samples: Sequence[Sample]) -> dict[str, Any]:
    return {
        "constant": _number(sum(weight * form.constant for weight, form in forms)),
        "values": [[value_index(ref, samples), _number(w * c)] for w, form in forms for ref, c in form.values],
        "products": [
            {
                "coefficient": _number(weight * product.coefficient),
                "blocks": product.blocks,
                "left": [[vector_index(ref, samples), _number(c)] for ref, c in product.left],
                "right": [[vector_index(ref, samples), _number(c)] for ref, c in product.right],
            }
            for weight, form in forms
            for product in form.products
        ],
    }
