"""Formulas as MathML, which browsers draw by themselves. MathJax would need a network to be read."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

# docutils would set the subscript of an accented letter underneath it, and leave no space in "ln g".
_ACCENTED = re.compile(r"\\(?:hat|bar|tilde)\{[^{}]*\}(?=[_^])")
_FUNCTION = re.compile(r"\\(?:ln|log|exp|det)(?= )")


def _mathml(node: nodes.Element, *, as_block: bool) -> str:
    tex = _ACCENTED.sub(r"\g<0>{}", node.astext().strip())
    return tex2mathml(_FUNCTION.sub(r"\g<0>\\,", tex), as_block=as_block)


def _inline(translator: HTML5Translator, node: nodes.math) -> None:
    translator.body.append(_mathml(node, as_block=False))
    raise nodes.SkipNode


def _block(translator: HTML5Translator, node: nodes.math_block) -> None:
    formula = _mathml(node, as_block=True)
    translator.body.append(f"{translator.starttag(node, 'div', CLASS='math')}{formula}</div>")
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
