"""How a `Document` looks: plain text, Markdown, LaTeX and HTML."""
