"""Results and proofs as text, Markdown, LaTeX, HTML and JSON."""
