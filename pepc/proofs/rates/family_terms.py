"""The texts of terms in an invariant that hold a member of a family, or one block."""

from pepc.ir.model import MEMBERS
from pepc.lowering.induction.obligations import Obligation
from pepc.spec.randomness import member_name


def has_members(run: Obligation) -> bool:
    averaging = run.ledger.space.averaging
    return averaging is not None and averaging.over == MEMBERS


def mean_text(run: Obligation, text: str) -> str:
    """Over the members, if it holds their index."""
    if not run.is_family_term(text) or not (means := run.setting.program.means):
        return text
    return f"sum({text} for {member_name(run.setting.program, means.count)} in 1..{means.count}) / {means.count}"


def part_text(run: Obligation, text: str, block: int) -> str:
    """Of a family, the first block is its mean and the second its deviation from that."""
    if not has_members(run):
        return f"block({text}, {block + 1})"
    return f"{text} - ({mean_text(run, text)})" if block else mean_text(run, text)
