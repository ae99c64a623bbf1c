"""The outcomes of a few draws, after any earlier ones."""

from typing import NamedTuple

from pepc.output.lean import terms as tm
from pepc.output.lean.affine import difference
from pepc.output.lean.terms import NO_DRAWS, PAST, NotCovered, Term


class Past(NamedTuple):
    """The draws that a goal takes as given, and their number."""

    draws: Term = NO_DRAWS
    length: Term = tm.numeral(0)

    def ahead(self, mean: Term) -> int:
        """How many more draws the mean is over."""
        if (count := difference(mean.parts[1], self.length)) is None:
            raise NotCovered("a mean over the whole run that is needed before its end")
        return max(count, 0)

    def written_out(self, term: Term) -> Term:
        """With each mean as a sum over the draws that follow, as Lean adds it up."""
        if term.operation != "mean":
            return term._replace(parts=tuple(map(self.written_out, term.parts)))
        chances, _, body = term.parts
        for _ in range(self.ahead(term)):
            total = tm.real(tm.numeral(0))
            for option, chance in reversed(list(enumerate(chances.parts, 1))):
                addend = tm.combined("*", chance, body.replaced({PAST.datum: tm.drawn(option, PAST)}))
                total = tm.combined("+", addend, total)
            body = total
        return body.replaced({PAST.datum: self.draws})
