"""Stage 6: dual solutions become short proofs with exact weights. Nothing here is trusted: the checker decides."""
