"""From a statement and weights to a proof. A fault here makes Lean reject the file; it cannot change the statement."""
