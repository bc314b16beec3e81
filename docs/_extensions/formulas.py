"""Turns formulas into MathML as the site is built, so that they need no script and no network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging


def mathml(node, display):
    text = convert(node.astext(), display=display)
    # The converter copies a command that it does not know, and does not complain.
    if "\\" in text:
        logging.getLogger(__name__).warning("Unknown LaTeX in %s", node.astext(), location=node)
    return text


def visit_inline(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def visit_block(writer, node):
    writer.body.append(f'<div class="formula">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
