"""How large a problem is."""

from pepc.lowering.lowered_spec import Spec
from pepc.lowering.readings import naming_the_means
from pepc.tensors.compiler import compile_model, estimated_megabytes


def sizes(spec: Spec) -> dict[str, object]:
    """Those of the largest branch. A three-point inequality counts once, though it has a row for each t."""
    model = max(spec.models, key=lambda model: (estimated_megabytes(model), len(model.vectors)))
    with naming_the_means(spec.program):
        tensors = compile_model(model, spec.limits)
    return {
        "blocks": model.blocks,
        "points": sum(len(oracle.samples) for oracle in model.oracles),
        "gram_sizes": tensors.sizes[: model.blocks],
        "matrix_sizes": tensors.sizes[model.blocks :],
        "scalars": len(model.scalars),
        "rows": tensors.row_count,
        "outcomes": spec.outcomes,
        "branches": len(spec.models),
        "megabytes": estimated_megabytes(model),
    }
