"""The file: first all that a reader must check, and then what only Lean needs to read."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pepc.output.lean.lean_statement import Statement, written
from pepc.output.lean.lean_syntax import comment
from pepc.output.lean.proving.tactics import indented
from pepc.output.lean.terms import Term

_HEAD = """\
-- Written by pepc for Lean 4, with no library but Lean's own. To check it, run: lean FILE
-- Read up to the line of equals signs. Lean checks the rest, and then lists the axioms that the proof uses.
-- A class of functions enters by its inequalities.
"""
_RULE = "-- " + "=" * 117
_OPTIONS = "set_option maxRecDepth 100000\nset_option maxHeartbeats 0\n"


class Theorem(NamedTuple):
    statement: Statement
    claim: Term
    proof: str


def _library(name: str) -> str:
    return (Path(__file__).parent / f"{name}.lean").read_text("utf-8")


def document(name: str, theorems: Sequence[Theorem], has_symbols: bool) -> str:
    stem = "".join(word.capitalize() for word in re.findall(r"[A-Za-z0-9]+", Path(name).stem))
    space = f"Spec.{stem}" if stem[:1].isalpha() else "Spec"
    suffixes = [""] if len(theorems) == 1 else [str(number) for number in range(1, len(theorems) + 1)]
    statements, proofs = [], []
    for suffix, (statement, claim, proof) in zip(suffixes, theorems):
        statements.append(f"def {space}.Statement{suffix} : Prop :=\n" + indented("\n".join(written(statement, claim))))
        proofs.append(
            f"open Pepc in\ntheorem {space}.proof{suffix} : {space}.Statement{suffix}.{{u, v}} := by\n{indented(proof)}"
        )
    has_roots = any(theorem.statement.root_hypothesis for theorem in theorems)
    is_needed = {"reflection": True, "symbols": has_symbols, "roots": has_roots}
    libraries = [_library(library) for library in is_needed if is_needed[library]]
    checks = "\n".join(f"#print axioms {space}.proof{suffix}" for suffix in suffixes)
    parts = [_HEAD, _library("definitions"), "\n".join([comment(name), "\n\n".join(statements)]), _RULE, *libraries]
    return "\n\n".join(part.rstrip("\n") for part in [*parts, _OPTIONS, *proofs, checks]) + "\n"
