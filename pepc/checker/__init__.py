"""Certificates and their exact check. This, with the stages up to lowering, is all that a verified bound rests on.

Nothing here imports a solver or uses a float.
"""
