"""A long run in linear size: each iterate is an unknown of its own, tied to the earlier ones by an equation."""
