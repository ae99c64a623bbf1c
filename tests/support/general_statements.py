"""The statement of a general theorem with any bound, as each format has it. It needs no proof, and so no search."""

import re
from types import SimpleNamespace

from typeset_statements import FORMATS

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import GeneralCertificate, Horizon, Piece
from pepc.checker.general.general_theorem import theorem_of
from pepc.errors import Source
from pepc.ir.numbers import ball_precision
from pepc.limits import Limits
from pepc.lowering.branches import parsed_overrides
from pepc.lowering.budget import Budget
from pepc.lowering.class_machine import Machine
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.lowering.scope import Scope
from pepc.output.markup.terminal import as_text
from pepc.output.outlines.general_outline import GeneralOutliner
from pepc.proofs.identities.general_outcome import GeneralOutcome
from pepc.spec.parser import parse_program


class _Unproven(GeneralOutliner):
    def proof(self):
        return ()


def claimed(spec, bound, horizon=None, ranges=(), params=()):
    """What a search would give that had proven this. One run, at the defaults, tells which functions there are."""
    program, params = parse_program(Source("spec", spec), Limits()), dict(params)
    with ball_precision():
        run = Machine(Budget(Limits()), parsed_overrides(program, params, Limits()), [])
        run.run(program.body, [Scope()])
    run.setting = Setting(program, params, {}, Limits())
    checked = [[[Identity(None, run, SimpleNamespace(only_necessary=()), {}, [], 0)]]]
    pieces = (Piece(dict(ranges), bound, ()),)
    certificate = GeneralCertificate(
        "spec", spec, params, run.ledger.objective[0], horizon and Horizon(*horizon), pieces
    )
    return GeneralOutcome(certificate, theorem_of(certificate, program, checked), checked, ())


def stated(outcome, format):
    if format == "verify":
        return outcome.theorem.text(full=True)
    with ball_precision():
        if format == "text":
            return as_text(_Unproven(outcome, brief=False, typeset=False).document()).partition("\n\n")[0]
        render, wanted = FORMATS[format]
        return re.search(wanted, render(_Unproven(outcome, brief=False, typeset=True).document()), re.DOTALL)[0]
