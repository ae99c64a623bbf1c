"""What one run cannot tell about the other lengths, in sentences for the user."""

import math
from collections.abc import Iterator

from pepc.api.importing.loops.claims import RolledClaim
from pepc.api.importing.loops.coefficients import Coefficient, N, formula_text, is_close
from pepc.api.importing.loops.recursion import Recursion, coefficients_of


def doubts(recursion: Recursion, claims: list[RolledClaim]) -> list[str]:
    frame, layout = recursion.frame, recursion.frame.layout
    of_classes = [c**power for c in (1, *frame.run.constants) if c > 0 for power in (1, -1)]
    guessed: dict[str, None] = {}
    fixed: dict[str, None] = {}
    for c in _coefficients(recursion, claims):
        if c.factor and c.factor.formula.has(N):
            guessed[formula_text(c.factor.formula)] = None
        elif c.varies or any(is_close(abs(c.value(0)), known) for known in of_classes):
            continue
        elif c.factor:
            fixed[str(c.factor.formula)] = None
        elif form := _in_terms_of_length(abs(c.value(0)), layout.length, frame.run.constants):
            fixed[f"{abs(c.constant)} (which here equals {form})"] = None
    found = [f"Guessed to depend on N in this way: {', '.join(guessed)}."] if guessed else []
    if fixed:
        found.append(f"Taken to be the same for all N: {', '.join(fixed)}.")
    before = [each.signature for each in frame.run.statements[: layout.start][-layout.period :]]
    if before == [each.signature for each in frame.body] and any(each.argument for each in frame.body):
        found.append("The first iteration differs from the others. It stands before the loop, and N does not count it.")
    if layout.length == 2:
        found.append("Many methods agree in their first two iterations. If yours changes later, import a longer run.")
    return found


def _coefficients(recursion: Recursion, claims: list[RolledClaim]) -> Iterator[Coefficient]:
    yield from coefficients_of([*recursion.body, *recursion.outside.values()])
    for term in (term for claim in claims for term in claim.terms):
        yield term.coefficient
        yield from (c for side in term.sides for _, c in side)


def _in_terms_of_length(number: float, length: int, constants: list[float]) -> str | None:
    forms = {
        "1/N": 1 / length,
        "1/(N + 1)": 1 / (length + 1),
        "1/sqrt(N)": 1 / math.sqrt(length),
        "1/sqrt(N + 1)": 1 / math.sqrt(length + 1),
        "N": length,
        "N + 1": length + 1,
    }
    for count, text in ((length, "N"), (length + 1, "N + 1")):
        forms |= {f"1/({c:g} sqrt({text}))": 1 / (c * math.sqrt(count)) for c in constants if c > 0}
    return next((form for form, value in forms.items() if is_close(number, value)), None)
