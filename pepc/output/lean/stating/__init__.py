"""From the text of a spec and its classes to a statement. Nothing here reads the lowered model."""
