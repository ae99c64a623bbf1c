"""Proofs at one horizon: dual solutions become short proofs with exact weights."""
