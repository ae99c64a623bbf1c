"""Check a certificate in exact arithmetic, with no solver."""

import argparse

from pepc.cli import options as shared
from pepc.errors import VerificationError, printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a certificate from pepc prove or witness, or - for standard input"
    )
    shared.add_limits(parser)
    shared.add_json(parser)


def run(options: argparse.Namespace) -> int:
    from pepc.checker.finite_theorem import Theorem
    from pepc.checker.passages import BY_MEANS
    from pepc.checker.verification import verify

    try:
        theorem = verify(options.file, shared.limits(options))
    except VerificationError as error:
        if options.json:
            shared.print_json({"verified": False, "reason": error.cause})
        raise
    by_means = getattr(theorem, "moments", False)
    if options.json:
        bound = None if theorem.bound is None else str(theorem.bound)
        claim: dict[str, object] = {"sense": "maximize" if theorem.maximize else "minimize", "bound": bound}
        if not isinstance(theorem, Theorem):
            claim |= _kind_of(theorem)
        claim |= {"kind": "chain"} if hasattr(theorem, "remark") else {}
        claim |= {"moments": True} if by_means else {}
        shared.print_json(
            {"verified": True, **claim, "theorem": theorem.text(True), "spec": theorem.spec, "params": theorem.params}
        )
        return 0
    steps = "\n".join(f"    | {printable(line.expandtabs(4))}".rstrip() for line in theorem.spec.rstrip().split("\n"))
    print(f"The spec, {printable(theorem.name)}:\n{steps}\n\n{theorem.text(True)}\n\nVerified in exact arithmetic.")
    if names := " and ".join(theorem.only_necessary):
        print(f"The conditions of {names} are only necessary, so the bound may not be tight.")
    if by_means:
        print(BY_MEANS)
    if remark := getattr(theorem, "remark", None):
        print(remark)
    return 0


def _kind_of(theorem: object) -> dict[str, object]:
    """For a theorem that is no finite bound."""
    from pepc.checker.general.general_theorem import GeneralTheorem

    if isinstance(theorem, GeneralTheorem):
        from pepc.output.open_ends import claims_data

        return {"kind": "general", "pieces": claims_data(theorem)} | ({"whole": theorem.whole} if theorem.whole else {})
    return {"kind": "witness"}
