"""The search for a loop invariant that bounds the objective at every horizon."""
