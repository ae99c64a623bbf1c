"""The parts of `Method`: sympy terms, and the spec that they print to."""
