"""Tighter bounds for the block classes, from further inequalities that the current worst case fails."""
