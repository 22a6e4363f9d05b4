"""What a program can depend on: public names, arguments, flags and JSON keys, each as one line of text."""

import dataclasses
import inspect
import json
from importlib import import_module

import typer
from typer.testing import CliRunner

from optled.cli import app

MODULES = ("optled", "optled.layout", "optled.screening", "optled.site")
# Only these members were documented as public.
MEMBERS = {"Case": ("name",), "Plan": ("name", "folder", "to_json")}


def _arguments(name, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        position = "" if one.kind == one.KEYWORD_ONLY else f" at {place}"
        yield f"{name}({one.name}){position}"
        if one.default is not one.empty:
            yield f"{name}({one.name}={one.default!r})"


def python_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full
            if inspect.ismodule(value):
                continue
            if not inspect.isclass(value):
                yield from _arguments(full, value)
            elif name in MEMBERS:
                fields = {field.name for field in dataclasses.fields(value)}
                yield from (f"{full}.{one}" for one in MEMBERS[name] if one in fields or hasattr(value, one))
            elif name != "InputError":
                yield from _arguments(full, value)
                ours = [one for one in value.__mro__ if one.__module__.startswith("optled")]
                for member in {member for one in ours for member in vars(one)}:
                    if (
                        not member.startswith("_")
                        and inspect.isroutine(method := getattr(value, member))
                        and callable(method)
                    ):
                        yield from _arguments(f"{full}.{member}", method)


def flags(command=None, name="optled"):
    command = command or typer.main.get_command(app)
    yield from (f"{name} {flag}" for one in command.params for flag in (*one.opts, *one.secondary_opts))
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{name} {word}")


def _keys(name, content):
    if isinstance(content, dict):
        for key, value in content.items():
            yield f"{name}.{key}"
            yield from _keys(f"{name}.{key}", value)
    elif isinstance(content, list) and content:
        yield from _keys(f"{name}[]", content[0])


def json_keys(case):
    folder = case.parent
    (folder / "lux.csv").write_text("point,lux\nP01,450\n")
    commands = {
        "plan": f"plan {case} --family periodic --out {folder}/plan",
        "evaluate": f"evaluate {case} --plan {folder}/plan",
        "search": f"search {case} --out {folder}/search",
        "block": f"block {case}",
        "layout": f"layout {case}",
        "model": f"model {case} --out {folder}/model.npz",
        "compare": f"compare policy {case} --seeds 1 --solver sgs-ps --out {folder}/compare",
        "init": f"init {folder}/new.toml",
        "photometry": f"photometry {folder}/example-panel.ies",
        "site init": f"site init {folder}/site --plan {folder}/plan --installed 2020-01-01 --no-pages",
        "site visit": f"site visit {folder}/site {folder}/lux.csv --date 2024-01-01 --no-pages",
        "site log": f"site log {folder}/site",
    }
    for name, line in commands.items():
        result = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
        yield from _keys(f"{name}: ", json.loads(result.stdout))


def surface(case):
    return {*python_names(), *flags(), *json_keys(case)}
