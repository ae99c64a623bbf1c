"""Tuning: the search for the parameters that give the best bound."""
