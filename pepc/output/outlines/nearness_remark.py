"""The remark on how near a bound for all horizons is to the worst case."""

from collections.abc import Iterator, Sequence

from pepc.ir import formula as fm
from pepc.output.document import Paragraph
from pepc.output.outlines.wording import paragraph, relation
from pepc.output.typesetting.display_formulas import listed, series
from pepc.proofs.identities.general_outcome import GeneralOutcome
from pepc.spec.randomness import calls_noise


def nearness_remark(outcome: GeneralOutcome) -> Iterator[Paragraph]:
    theorem, nearness = outcome.theorem, outcome.nearness
    if not (theorem and theorem.horizon and nearness):
        return
    program = outcome.identities[0][0][0].run.setting.program
    # With such conditions, or with noise, a solve only bounds the worst case.
    is_relaxed = theorem.only_necessary or calls_noise(program.body, program)
    reference = "that of a plain solve" if is_relaxed else "the worst case"
    horizons = relation(fm.name(theorem.horizon.name), "=", series(*(fm.number(own.horizon) for own in nearness)))
    ratios = _ratios([own.bound for own in nearness])
    sharp = _ratios([own.sharp for own in nearness if own.sharp is not None])
    end = f", and the sharper bound {sharp} times" if sharp and sharp != ratios else ""
    yield paragraph("By numerical estimates at ", horizons, f", the bound is {ratios} times {reference}{end}.")


def _ratios(ratios: Sequence[float]) -> str:
    texts = [f"{ratio:.2f}" if ratio < 10 else f"{ratio:.3g}" for ratio in ratios]
    return texts[0] if len({*texts}) == 1 else "".join(listed([(text,) for text in texts], " and "))
