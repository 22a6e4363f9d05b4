"""Which names the reference shows. It follows `__all__`, and the tests hold the same names to their docs."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from typing import Any, get_args

MODULES = ("optled", "optled.layout", "optled.screening", "optled.site")

# These classes also serve the package itself. Of their methods and properties, only these are public.
PUBLIC_MEMBERS = {
    "Calendar": (),
    "Calibration": ("life", "summary", "to_json", "warnings"),
    "Case": ("ageing",),
    "DesignResult": ("to_json",),
    "Evaluation": ("to_json",),
    "LifeCycleEvaluation": ("to_json",),
    "Plan": ("load", "to_json"),
    "Policy": ("from_json", "from_matrix", "months", "periodic", "readings", "to_json", "unmonitored"),
    "RuleOfThumb": (),
    "Staggered": (),
    "Survey": (),
    "Upkeep": (),
}
# Of these, only the attributes that their docstrings describe are public.
PARTLY_PUBLIC = ("Calibration", "Case", "Plan")
# Classes that users only receive, and that have no attributes by which to tell so.
RECEIVED = ("Runs",)
# A protocol in a return annotation stands for each problem's own class.
IMPLEMENTATIONS = {
    "Summary": ("optled.downtime.pricing.Evaluation", "optled.lifecycle.pricing.LifeCycleEvaluation")
}


def exported(module: str) -> dict[str, Any]:
    """The functions and classes in a module's `__all__`, by their full public names."""
    package = import_module(module)
    values = {f"{module}.{name}": getattr(package, name) for name in package.__all__}
    return {name: value for name, value in values.items() if not inspect.ismodule(value)}


def results(module: str) -> dict[str, type]:
    """The classes of a module's results that no module exports, by where they are defined."""
    public = [value for one in MODULES for value in exported(one).values()]
    found = []
    for function in filter(inspect.isfunction, exported(module).values()):
        found += returned(function)
    found = [one for one in found if one not in public]
    for owner in [*filter(inspect.isclass, exported(module).values()), *found]:
        found += _parts(owner)
    found.sort(key=lambda one: one.__name__)
    return {f"{one.__module__}.{one.__name__}": one for one in found if one not in public}


def returned(function: Any) -> list[type]:
    """The classes of ours that a function's return annotation names."""
    return list(_own_classes(inspect.signature(function).return_annotation))


def members(owner: type) -> dict[str, Any]:
    """The functions of a class's public methods and properties, less Optuna's and pymoo's own hooks."""
    foreign = [base for base in owner.__mro__ if not _is_ours(base)]
    ours = [base for base in owner.__mro__ if _is_ours(base)]
    found = {}
    for name in PUBLIC_MEMBERS.get(owner.__name__, [name for base in ours for name in vars(base)]):
        is_private = name.startswith("_") and name != "__call__"
        is_hook = any(name in vars(base) for base in foreign)
        member = getattr(owner, name)
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, cached_property):
            member = member.func
        if not is_private and not is_hook and inspect.isroutine(member):
            found[name] = member
    return found


def is_made_by_users(owner: type) -> bool:
    """A class that users only receive describes its `Attributes:` and has no `Args:`."""
    text = inspect.getdoc(owner) or ""
    is_protocol = getattr(owner, "_is_protocol", False)
    is_received = owner.__name__ in RECEIVED or ("\nAttributes:" in text and "\nArgs:" not in text)
    return not (is_received or is_protocol or issubclass(owner, Exception))


def _parts(owner: type) -> Iterator[type]:
    """The classes of a result's attributes that its docstring sends the reader to, and theirs in turn."""
    text = inspect.getdoc(owner) or ""
    for annotation in inspect.get_annotations(owner).values():
        for part in _own_classes(annotation):
            if f"`{part.__name__}`" in text and not is_made_by_users(owner):
                yield part
                yield from _parts(part)


def _is_ours(owner: type) -> bool:
    return owner.__module__.split(".")[0] == "optled"


def _own_classes(annotation: Any) -> Iterator[type]:
    if inspect.isclass(annotation) and _is_ours(annotation):
        if annotation.__name__ in IMPLEMENTATIONS:
            yield from map(_imported, IMPLEMENTATIONS[annotation.__name__])
        else:
            yield annotation
    for inner in get_args(annotation):
        yield from _own_classes(inner)


def _imported(name: str) -> type:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)
