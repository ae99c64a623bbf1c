"""The declarations of a spec's parameters."""

from pepc.errors import PepcError, suggestion
from pepc.spec.statements import Param, Program


def declaration(program: Program, name: str) -> Param:
    declared = program.parameters
    if name not in declared:
        advice = suggestion(name, declared) or (f"; it has {', '.join(declared)}" if declared else "; it has none")
        raise PepcError(f"{program.source.name} has no parameter {name}{advice}")
    return declared[name]
