"""The declarations of a spec's parameters."""

from pepc.errors import PepcError, suggestion
from pepc.spec.statements import Assign, Param, Program


def declaration(program: Program, name: str) -> Param:
    declared = program.parameters
    if name not in declared:
        for own in program.body:
            if isinstance(own, Assign) and [(target.name, target.indices) for target in own.targets] == [(name, ())]:
                raise PepcError(f"{name} is no parameter; to make it one, write: param {name} = ...", own.span)
        advice = suggestion(name, declared) or (f"; it has {', '.join(declared)}" if declared else "; it has none")
        raise PepcError(f"{program.source.name} has no parameter {name}{advice}")
    return declared[name]
