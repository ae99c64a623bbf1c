"""The bundled specs that a run can state. One with noise has no tree of outcomes, and is stated by its lines."""

from pepc.spec.gallery import example_names, example_text

WITH_A_TREE = [name for name in example_names() if " noise(" not in example_text(name)]
