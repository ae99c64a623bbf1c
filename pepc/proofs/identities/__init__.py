"""The search for weights that depend on symbols. Nothing here is trusted: the checker judges what it finds."""
