"""What a proof by means must explain: that all stands for its mean, why its equations hold, and its own notation."""

import re
from collections.abc import Iterator, Sequence

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import BLOCKS, FIXED, MEMBERS, Averaging, Model
from pepc.output.document import Inline, Paragraph, Part, Table
from pepc.output.typesetting.display_formulas import walk
from pepc.output.typesetting.means_notation import TypesetMeans
from pepc.output.typesetting.polishing import changed, formulas_in
from pepc.proofs.finite.argument import Inequality
from pepc.spec import statements as st
from pepc.spec.randomness import NOISE, draws, member_name

_REASONS = {
    "independent": "the independence of each draw from all before it",
    "projection": "the orthogonality of the projection on a drawn block",
    "uniform": "the uniform law of the drawn member",
    "entry": "the change of a table at the drawn member alone",
    "outcomes": "the mean of a value over the outcomes of a draw",
    "covariance": "the mean of an inner product over the outcomes of a draw",
    "unbiased": "the zero mean of the noise, given all before it",
    "uncorrelated": "the orthogonality of the noises of different members",
    "variance": "the bound on the variance of the noise",
}
_ON_A_BLOCK = "the class, on a drawn block or on the others"


def reason(model: Model, used: Inequality) -> str | None:
    """Why a row holds, if a draw states it."""
    if model.averaging is None or used.row.family != FIXED or model.constraints[used.row.at[0]].stated:
        return None
    name = re.sub(r"#\d+$", "", used.name)
    if model.averaging.over == BLOCKS and name.endswith("]") and any(map(_named_indices, walk(used.formula))):
        return _ON_A_BLOCK
    return _REASONS.get(name.rpartition(".")[2])


def by_reason(model: Model, group: list[Inequality]) -> dict[str | None, list[Inequality]]:
    """Those of the spec itself come first."""
    groups: dict[str | None, list[Inequality]] = {None: []}
    for used in group:
        groups.setdefault(reason(model, used), []).append(used)
    return {words: rows for words, rows in groups.items() if rows}


def explained(
    proof: Sequence[Part], program: st.Program, averaging: Averaging, typeset: TypesetMeans | None
) -> tuple[Part, ...]:
    """The proof, after the sentences on how to read it."""
    patterns = (part.pattern[1] for part in proof if isinstance(part, Table) and part.pattern)
    parts = [part for formula in (*formulas_in(proof), *patterns) for part in walk(formula)]
    sentences = [*_conventions(parts, program, averaging), *_notation(parts, program, averaging)]
    whole = [*map(Paragraph, sentences), *proof]
    return tuple(changed(whole, typeset) if typeset else whole)


def _named_indices(part: Formula) -> list[str]:
    held = part.datum.indices if part.operation == "name" else (part.datum,)
    return [index.name for index in held if isinstance(index, fm.NamedIndex)]


def _is_made_by_a_step(part: Formula) -> bool:
    return part.operation == "name" and "." in part.datum.name.strip(".")


def _conventions(parts: Sequence[Formula], program: st.Program, averaging: Averaging) -> Iterator[tuple[Inline, ...]]:
    each = member_name(program, averaging.count)
    indices = {name for part in parts for name in _named_indices(part)}
    over: list[Inline] = [" over all that is random"] if draws(program.body, program) else []
    if averaging.count and (averaging.over == MEMBERS or each in indices):
        span = fm.node("series", fm.number(1), fm.name("..."), fm.name(averaging.count))
        over += [", and" if over else "", " over ", fm.node("relation", fm.name(each), span, datum="=")]
    yield "In this proof, each value and each inner product stands for its mean", *over, "."
    if averaging.over == MEMBERS and any(map(_is_made_by_a_step, parts)):
        yield "What a step makes within a loop over the members belongs to the member ", fm.name(each), "."
    if any(name.endswith("'") for name in indices):
        yield ("A prime on a drawn block stands for the mean over all other blocks.",)


def _notation(parts: Sequence[Formula], program: st.Program, averaging: Averaging) -> Iterator[tuple[Inline, ...]]:
    u, v = fm.name("u"), fm.name("v")
    noun, each = "block" if averaging.over == BLOCKS else "member", fm.name(member_name(program, averaging.count))
    at_each: tuple[Inline, ...] = f" has, for each {noun} ", each, ", what ", v, " has for it if the latest draw "
    meanings: dict[Formula, tuple[Inline, ...]] = {
        fm.node("mean", v, datum=(each.datum.name, averaging.count)): (" is the mean of ", v, " over the members"),
        fm.node("if_drawn", v): (*at_each, "picks ", each),
        fm.node("if_not_drawn", v): (*at_each, "does not pick ", each),
        fm.node("only_drawn", v): (" is ", v, " for the drawn member, and zero for the others"),
        fm.node("in_outcome", v, fm.number(1)): (" is ", v, " in the first outcome of the latest draws, and so on"),
        fm.node("fluctuation", u, v): (" is the one of its arguments that the latest draws pick, less their mean",),
    }
    used = {part.operation for part in parts}
    for example, words in meanings.items():
        if example.operation in used:
            yield "The vector " if example.operation != "mean" else "The term ", example, *words, "."
    if noise := next((part for part in parts if part.operation == "name" and part.datum.name == NOISE), None):
        several = ", and a count tells apart those of one pass" if noise.datum.version else ""
        yield "A name such as ", noise, f" is the noise that is drawn at those values of the indices{several}."
