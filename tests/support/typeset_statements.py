"""The statement of a theorem in a typeset format, with no proof, and so with no solve."""

import re

from pepc.checker.passages import Passage
from pepc.ir import formula as fm
from pepc.output.document import Document
from pepc.output.markup.html_page import as_fragment
from pepc.output.markup.latex import as_latex
from pepc.output.markup.markdown import as_markdown
from pepc.output.outlines.wording import parts_of
from pepc.output.typesetting.display_formulas import related
from pepc.output.typesetting.method_prose import members_of, premises_of
from pepc.output.typesetting.prose import Prose
from pepc.output.typesetting.rolled_method import Method

FORMATS = {
    "latex": (as_latex, r"\\begin\{theorem\}.*\\end\{theorem\}"),
    "markdown": (as_markdown, r".*(?=\n## Proof)"),
    "html": (as_fragment, r'<div class="statement.*(?=<h2>Proof)'),
}


def typeset_statement(theorem, format):
    statement = tuple(parts_of(theorem.worded(Prose(True, theorem.members))))
    render, wanted = FORMATS[format]
    return re.search(wanted, render(Document("spec", True, statement, (), (), theorem.members)), re.DOTALL)[0]


def with_a_clause_less(theorem):
    def shorter(clauses):
        return (clauses[:i] + clauses[i + 1 :] for i in range(len(clauses)))

    yield from (theorem._replace(common=clauses) for clauses in shorter(theorem.common))
    for i, case in enumerate(theorem.cases):
        for clauses in shorter(case.clauses):
            yield theorem._replace(cases=(*theorem.cases[:i], case._replace(clauses=clauses), *theorem.cases[i + 1 :]))


def typeset_method(problem, horizon):
    """The premises of a theorem for all horizons in LaTeX, with 1 for its bound."""
    method = Method(problem._spec.program, {}, [horizon], (horizon, 1))
    constants = [part for constant in method.constants for part in ("Let ", constant, ". ")]
    claim = Passage(("Then",), (related(method.objective, "<=", fm.number(1)),))
    statement = tuple(parts_of([Passage((*constants, "So.")), *premises_of(method), claim]))
    return re.search(
        FORMATS["latex"][1], as_latex(Document("spec", True, statement, (), (), members_of(method))), re.DOTALL
    )[0]
