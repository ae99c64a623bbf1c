"""The file: first all that a reader must check, and then what only Lean needs to read."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pepc.output.lean.lean_statement import Statement, written
from pepc.output.lean.lean_syntax import comment
from pepc.output.lean.proving.tactics import indented
from pepc.output.lean.terms import Term

LEAN_VERSION = "4.33.0"
_HEAD = f"""\
-- Written by pepc for Lean {LEAN_VERSION}, with no library but Lean's own. To check it, run: lean FILE
-- Read up to the line of equals signs. Lean checks the rest, and then lists the axioms that the proof uses.
-- A class of functions enters by the inequalities that the statement lists.
"""
_RULE = "-- " + "=" * 117
_DIGEST_LENGTH = 8
_OPTIONS = "set_option maxRecDepth 100000\nset_option maxHeartbeats 0\n"


class Theorem(NamedTuple):
    statement: Statement
    claim: Term
    proof: str


def _library(name: str) -> str:
    return (Path(__file__).parent / f"{name}.lean").read_text("utf-8")


def _namespace(name: str, body: str) -> str:
    """The digest keeps apart the theorems of one spec, so that their files can be imported together."""
    stem = "".join(word.capitalize() for word in re.findall(r"[A-Za-z0-9]+", Path(name).stem))
    digest = hashlib.sha256(body.encode("utf-8", "replace")).hexdigest()[:_DIGEST_LENGTH]
    return f"Pepc.{stem if stem[:1].isalpha() else 'Spec'}_{digest}"


def document(name: str, theorems: Sequence[Theorem], has_symbols: bool) -> str:
    suffixes = [""] if len(theorems) == 1 else [str(number) for number in range(1, len(theorems) + 1)]
    statements, proofs = [], []
    for suffix, (statement, claim, proof) in zip(suffixes, theorems):
        statements.append(f"def Statement{suffix} : Prop :=\n" + indented("\n".join(written(statement, claim))))
        proofs.append(f"theorem proof{suffix} : Statement{suffix}.{{u, v}} := by\n{indented(proof)}")
    has_roots = any(theorem.statement.root_hypothesis for theorem in theorems)
    draws = any(theorem.statement.draws for theorem in theorems)
    is_needed = {
        "reflection": True,
        "symbols": has_symbols,
        "sequences": has_symbols and has_roots,
        "roots": has_roots and not has_symbols,
        "outcomes": draws,
    }
    libraries = [_library(library) for library in is_needed if is_needed[library]]
    checks = "\n".join(f"#print axioms proof{suffix}" for suffix in suffixes)
    stated = "\n".join([comment(name), "\n\n".join(statements)])
    definitions = [_library("definitions"), *([_library("draws")] if draws else [])]
    parts = [*definitions, stated, _RULE, *libraries, _OPTIONS, *proofs, checks]
    body = "\n\n".join(part.rstrip("\n") for part in parts)
    space = _namespace(name, body)
    return f"{_HEAD}\nnamespace {space}\n{body}\n\nend {space}\n"
