"""The directive `reference`, which hands a module's public names to autodoc."""

import inspect
import re
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from public_names import exported, is_made_by_users, members, results, returned
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


class Reference(SphinxDirective):
    """`.. reference:: MODULE KIND`, where KIND is functions, classes or results."""

    required_arguments = 2

    def run(self) -> list[nodes.Node]:
        module, kind = self.arguments
        kind = directives.choice(kind, ("functions", "classes", "results"))
        if kind == "results":
            values = results(module)
        else:
            wanted = inspect.isclass if kind == "classes" else inspect.isfunction
            values = {name: value for name, value in exported(module).items() if wanted(value)}
        found = self.parse_text_to_nodes("\n".join(_directive(*item) for item in values.items()))
        if kind == "results":
            _hide_modules(found)
        _link_classes(found)
        return found


def _directive(name: str, value: Any) -> str:
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    lines = [f".. auto{'exception' if issubclass(value, Exception) else 'class'}:: {name}"]
    if names := members(value):
        lines.append(f"   :members: {', '.join(names)}")
    if "__call__" in names:
        lines.append("   :special-members: __call__")
    return "\n".join(lines) + "\n"


def _hide_modules(found: list[nodes.Node]) -> None:
    """Where a result's class is defined is internal."""
    for node in found:
        for prefix in list(node.findall(addnodes.desc_addname)):
            prefix.parent.remove(prefix)


def _link_classes(found: list[nodes.Node]) -> None:
    """A class's bare name links to it from any module."""
    for node in found:
        for link in node.findall(addnodes.pending_xref):
            if link["reftarget"][:1].isupper():
                link["refspecific"] = True


def _signature(
    _app: Sphinx, what: str, _name: str, value: Any, _options: Any, parameters: str | None, _returns: Any
) -> tuple[str | None, str | None] | None:
    """Hide the constructor of a class that users only receive, and show which of ours a function returns."""
    if what == "class" and not is_made_by_users(value):
        return "", None
    if what == "function" and (classes := returned(value)):
        return parameters, " | ".join(one.__name__ for one in classes)
    return None


def _hide_internal(
    _app: Sphinx, _what: str, _name: str, _value: Any, _options: Any, lines: list[str]
) -> None:
    """An attribute whose one line of description starts with "Internal:" is left out."""
    lines[:] = [line for line in lines if not re.match(r" +\w+: Internal:", line)]


def setup(app: Sphinx) -> None:
    app.add_directive("reference", Reference)
    app.connect("autodoc-process-signature", _signature)
    app.connect("autodoc-process-docstring", _hide_internal, priority=400)  # before napoleon
