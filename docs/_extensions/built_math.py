"""Formulas as MathML, which a browser sets with no script."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging


def _mathml(node, display):
    mathml = convert(node.astext(), display=display)
    if "\\" in mathml:  # The converter writes a command that it does not know as it stands.
        logging.getLogger(__name__).warning("a command in %r has no MathML", node.astext(), location=node)
    return mathml


def _inline(writer, node):
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _displayed(writer, node):
    writer.body.append(f'<div class="math">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_inline, None), (_displayed, None))
    return {"parallel_read_safe": True}
