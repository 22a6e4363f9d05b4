"""Plant small bugs one at a time, and list those that no test notices. It needs `pip install cosmic-ray`.

Cosmic Ray's operators make the mutants, but its runner does not serve: it edits the source on disk, which
makes Numba compile again, and it starts Python anew for each mutant. Here the tests run once, to load the
kernels and to find which tests reach which lines. Then a fork for each mutant changes the loaded code in
memory and runs the tests that reach it, the quickest first, until one fails. No source file is written.

So it needs `fork`, kernels are not mutated, and a test that starts another process notices nothing. Nor is
a change noticed in a value that another module copied when it was imported.
"""

import argparse
import ast
import gc
import inspect
import json
import os
import random
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import chdir
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cached_property
from importlib import import_module
from pathlib import Path

import parso
import pytest
from _pytest.runner import runtestprotocol
from cosmic_ray.ast import ast_nodes, is_number
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.operator import Operator
from cosmic_ray.plugins import get_operator

ROOT = Path(__file__).resolve().parents[2]
# What turns simulated runs and beliefs into the figures, decisions and sentences that an owner reads.
FILES = [
    *(f"optled/lifecycle/{name}.py" for name in ("building", "dirt", "findings", "ledger", "plan")),
    *(f"optled/lifecycle/{name}.py" for name in ("pricing", "problem", "report/*", "site/*")),
    *(f"optled/lifecycle/{name}.py" for name in ("driver", "stress", "value_of_light")),
    *(f"optled/lifecycle/{name}.py" for name in ("maintenance_factor", "kinds", "buying/*")),
    *(f"optled/lifecycle/search/{name}.py" for name in ("reach", "risk", "sample", "selection")),
    *(f"optled/planning/{name}.py" for name in ("design", "plan", "problem", "saving")),
    *(f"optled/downtime/{name}.py" for name in ("appraisal", "report/words", "site/replay")),
    *(
        f"optled/site/{name}.py"
        for name in ("diagnosis/outlook", "intake/checks", "pages/summary", "remarks")
    ),
]
TESTS = [
    *(f"tests/lifecycle/test_{name}.py" for name in ("choice", "figures", "risk", "words")),
    *(
        f"tests/lifecycle/test_{name}.py"
        for name in ("building", "site_belief", "what_if", "whole_cost", "buying", "large_buildings")
    ),
    "tests/downtime/test_words.py",
    "tests/planning/test_figures.py",
    "tests/planning/test_plan.py::test_a_damaged_plan_is_refused_before_any_kernel_sees_it",
    *(f"tests/site/test_{name}.py" for name in ("orders", "verdicts")),
]
QUICK_FILES = ["optled/lifecycle/search/risk.py"]
QUICK_TESTS = ["tests/lifecycle/test_risk.py"]
QUICK_SAMPLE = 12
# Functions that only draw, or show a value in a notebook.
DRAWING = ("*_figure", "_floor", "_repr_html_", "__repr__")
KERNEL_DECORATORS = {"kernel", "summing_kernel", "inlined", "summing", "slicing"}
# Cosmic Ray would try eleven others for each arithmetic operator, and most of those only crash.
ARITHMETIC = ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "FloorDiv_Mul", "Mod_FloorDiv", "Pow_Mul")
COMPARISONS = (
    *("Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt"),
    *("Lt_GtE", "LtE_Gt", "Gt_LtE", "GtE_Lt", "Eq_NotEq", "NotEq_Eq", "Is_IsNot", "IsNot_Is"),
)
OTHERS = (
    *("AddNot", "ReplaceUnaryOperator_Delete_Not", "ReplaceUnaryOperator_Delete_USub"),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    *("ReplaceBreakWithContinue", "ReplaceContinueWithBreak"),
)
# A mutant that takes this many times as long as its tests did, and a few seconds more, is in an endless loop.
PATIENCE = 5
SPARE_SECONDS = 5
UNNOTICED = ("survived", "not reached")


class NudgeNumber(Operator):
    """One more, or for a fraction a tenth less. Cosmic Ray's own makes 1.95 of 0.95, which only crashes."""

    GUARD = 1e-6  # a smaller number is there to keep a division from zero

    def mutation_positions(self, node):
        if is_number(node) and not 0 < ast.literal_eval(node.value) < self.GUARD:
            yield node.start_pos, node.end_pos

    def mutate(self, node, index):
        value = ast.literal_eval(node.value)
        node.value = f"{0.9 * value:.6g}" if value % 1 else repr(value + 1)
        return node

    @classmethod
    def examples(cls):
        return ()


class SwapCall(Operator):
    """A call of a function's opposite, such as min for max."""

    PAIRS = (("min", "max"), ("minimum", "maximum"), ("argmin", "argmax"), ("any", "all"), ("sum", "mean"))
    OPPOSITE = dict(PAIRS) | {second: first for first, second in PAIRS}

    def mutation_positions(self, node):
        if node.type == "name" and node.value in self.OPPOSITE and node.get_next_leaf() == "(":
            is_method = node.get_previous_leaf() == "."
            if is_method or node.value not in ("sum", "mean"):
                yield node.start_pos, node.end_pos

    def mutate(self, node, index):
        node.value = self.OPPOSITE[node.value]
        return node

    @classmethod
    def examples(cls):
        return ()


def operators():
    names = [
        *(f"ReplaceBinaryOperator_{pair}" for pair in ARITHMETIC),
        *(f"ReplaceComparisonOperator_{pair}" for pair in COMPARISONS),
        *OTHERS,
    ]
    return [*(get_operator(f"core/{name}")() for name in names), NudgeNumber(), SwapCall()]


@dataclass
class Mutant:
    """One change to `source`, a statement at the top level of a file that starts at `first_line`."""

    file: str
    source: str
    first_line: int
    line: int
    operator: Operator
    occurrence: int
    # A test reaches it by running any of these. Code that runs on import is reached from the whole file.
    lines: range

    @cached_property
    def mutated(self):
        return mutate_code(self.source, self.operator, self.occurrence)

    @property
    def was(self):
        return self.source.splitlines()[self.line - self.first_line].strip()

    @property
    def becomes(self):
        return self.mutated.splitlines()[self.line - self.first_line].strip()

    def compiles(self):
        """Cosmic Ray puts `not` before an assignment expression, where Python allows none."""
        try:
            ast.parse(self.mutated)
        except SyntaxError:
            return False
        return True

    @property
    def key(self):
        """Names it in a later run, even if its line has moved."""
        return [self.file, self.was, self.becomes]


def parts_left_alone(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            is_kernel = KERNEL_DECORATORS & set(map(ast.unparse, node.decorator_list))
            if is_kernel or any(fnmatch(node.name, pattern) for pattern in DRAWING):
                yield node
        if isinstance(node, ast.Assert) or (isinstance(node, ast.keyword) and node.arg == "strict"):
            yield node
        yield from getattr(node, "decorator_list", ())
        yield from filter(None, (getattr(node, "annotation", None), getattr(node, "returns", None)))


def holds(node, position):
    return (node.lineno, node.col_offset) <= position < (node.end_lineno, node.end_col_offset)


def lines_reaching(statement, position, whole_file):
    """Those of the innermost statement at `position`, if that is in a function's body."""
    functions = [node for node in ast.walk(statement) if isinstance(node, ast.FunctionDef)]
    inside = [
        node
        for function in functions
        for part in function.body
        for node in ast.walk(part)
        if isinstance(node, ast.stmt) and holds(node, position)
    ]
    if not inside:
        return whole_file
    innermost = max(inside, key=lambda node: (node.lineno, node.col_offset))
    return range(innermost.lineno, innermost.end_lineno + 1)


def mutants_of(file):
    text = (ROOT / file).read_text(encoding="utf-8")
    lines = text.splitlines(keepends=True)
    every_operator = operators()
    for statement in ast.parse(text).body:
        first = min(node.lineno for node in (statement, *getattr(statement, "decorator_list", ())))
        source = "".join(lines[first - 1 : statement.end_lineno])
        nodes = list(ast_nodes(parso.parse(source)))
        left_alone = list(parts_left_alone(statement))
        for operator in every_operator:
            starts = [start for node in nodes for start, _ in operator.mutation_positions(node)]
            # Cosmic Ray counts occurrences in this same order.
            for occurrence, (row, column) in enumerate(starts):
                position = (first + row - 1, column)
                if not any(holds(node, position) for node in left_alone):
                    reach = lines_reaching(statement, position, range(len(lines) + 1))
                    yield Mutant(file, source, first, position[0], operator, occurrence, reach)


def function_in(value):
    """The plain function behind a method, a property or a decorator, or None."""
    for attribute in ("fget", "func", "__func__"):
        value = getattr(value, attribute, value)
    value = inspect.unwrap(value) if callable(value) else value
    return value if inspect.isfunction(value) else None


def graft(old, new):
    """Make the function or class `old` behave as `new`, for everything that already refers to it."""
    if inspect.isclass(old):
        for name, member in vars(new).items():
            if function_in(member):
                graft(vars(old)[name], member)
            elif isinstance(member, int | float | tuple) and not name.startswith("__"):
                setattr(old, name, member)
        return
    if hasattr(old, "cache_clear"):
        old.cache_clear()
    for attribute in ("__code__", "__defaults__", "__kwdefaults__"):
        setattr(function_in(old), attribute, getattr(function_in(new), attribute))


def module_of(file):
    return import_module(".".join(Path(file).with_suffix("").parts).removesuffix(".__init__"))


def plant(mutant):
    """Change the code that this process has loaded."""
    module = module_of(mutant.file)
    made = {}
    code = compile("\n" * (mutant.first_line - 1) + mutant.mutated, module.__file__, "exec")
    exec(code, vars(module), made)
    is_definition = isinstance(ast.parse(mutant.source).body[0], ast.FunctionDef | ast.ClassDef)
    for name, new in made.items():
        old = getattr(module, name)
        if is_definition:
            graft(old, new)
            continue
        for other_name, other in list(sys.modules.items()):
            if other_name.startswith("optled") and vars(other).get(name) is old:
                setattr(other, name, new)


class Trace:
    """The lines of some files that ran, and the seconds that passed, inside a `with`."""

    def __init__(self, files):
        self._files = {str(ROOT / file): file for file in files}
        self.lines = set()
        self.seconds = 0.0

    def __enter__(self):
        self._outer = sys.gettrace()
        self._start = time.process_time()
        self._follow(self._see)
        return self

    def __exit__(self, *_):
        self._follow(self._outer)
        self.seconds = time.process_time() - self._start

    def _follow(self, function):
        sys.settrace(function)
        threading.settrace(function)

    def _see(self, frame, event, _):
        if (file := self._files.get(frame.f_code.co_filename)) is None:
            return None
        self.lines.add((file, frame.f_lineno))
        return self._see


def first_failure(tests):
    """The index of the first test that fails, or None."""
    for index, test in enumerate(tests):
        following = tests[index + 1] if index + 1 < len(tests) else None
        if any(report.failed for report in runtestprotocol(test, log=False, nextitem=following)):
            return index
    return None


class Run:
    """A pytest plugin, which takes over once the tests are collected."""

    def __init__(self, mutants, scratch):
        self.mutants = mutants
        self.outcomes = []
        self._scratch = scratch
        self._files = {mutant.file for mutant in mutants}
        self._fixtures = {}
        self._lines = {}
        self._seconds = {}
        self._last_killer = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        """A shared fixture runs once, but its lines and its time count for every test that uses it."""
        if fixturedef.scope == "function" or self._lines:
            return (yield)
        with Trace(self._files) as self._fixtures[fixturedef]:
            return (yield)

    def pytest_runtestloop(self, session):
        if session.testsfailed or not session.items:
            raise pytest.UsageError("The tests could not be collected.")
        for file in self._files:
            module_of(file)
        self._survey(session.items)
        # Describing a failure takes far longer than most of these tests.
        session.config.option.tbstyle = "no"
        gc.freeze()
        if self._in_fork(None, sorted(session.items, key=self._seconds.get)) != "survived":
            raise pytest.UsageError(
                "A test fails when it runs again in a fork, so it would kill every mutant."
            )
        for mutant in self.mutants:
            self.outcomes.append(outcome := self._outcome(mutant))
            if outcome != "killed":
                print(f"{mutant.file}:{mutant.line} {outcome}")
                print(f"  - {mutant.was}\n  + {mutant.becomes}", flush=True)
        return True

    def _survey(self, tests):
        own = {}
        for test, following in zip(tests, [*tests[1:], None], strict=True):
            with Trace(self._files) as own[test]:
                reports = runtestprotocol(test, log=False, nextitem=following)
            for report in reports:
                if report.failed:
                    raise pytest.UsageError(f"{test.nodeid} fails without any mutant:\n{report.longrepr}")
        for test in tests:
            used = [definitions[-1] for definitions in test._fixtureinfo.name2fixturedefs.values()]
            traces = [own[test], *(self._fixtures[one] for one in used if one in self._fixtures)]
            self._lines[test] = set().union(*(trace.lines for trace in traces))
            self._seconds[test] = sum(trace.seconds for trace in traces)

    def _outcome(self, mutant):
        wanted = {(mutant.file, line) for line in mutant.lines}
        tests = sorted((test for test, ran in self._lines.items() if ran & wanted), key=self._seconds.get)
        if not tests:
            return "not reached"
        # What noticed a neighbour is the likeliest to notice this one.
        neighbourhood = (mutant.file, mutant.first_line)
        tests.sort(key=lambda test: test is not self._last_killer.get(neighbourhood))
        answer = self._in_fork(mutant, tests)
        if answer.isdecimal():
            self._last_killer[neighbourhood] = tests[int(answer)]
            return "killed"
        return answer or "crashed or hung"

    def _in_fork(self, mutant, tests):
        """The index of the test that failed, as text; "survived"; or nothing if the fork died."""
        for folder in self._scratch.iterdir():
            if not folder.is_symlink():
                shutil.rmtree(folder)
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            self._try(mutant, tests, writing)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            answer = pipe.read()
        os.waitpid(child, 0)
        return answer

    def _try(self, mutant, tests, pipe):
        """In the fork, which never returns."""
        try:
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            seconds = PATIENCE * sum(map(self._seconds.get, tests)) + SPARE_SECONDS
            signal.setitimer(signal.ITIMER_PROF, seconds)
            # A mutant that waits for ever uses no processor time.
            signal.setitimer(signal.ITIMER_REAL, PATIENCE * seconds)
            if mutant:
                plant(mutant)
            failed = first_failure(tests)
            os.write(pipe, b"survived" if failed is None else str(failed).encode())
        finally:
            os._exit(0)


def arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--files", nargs="+", help="what to mutate, as paths or patterns from the checkout")
    parser.add_argument("--tests", nargs="+", help="the tests to run, as paths from the checkout")
    parser.add_argument("--sample", type=int, help="run only so many mutants, drawn at random")
    parser.add_argument("--seed", type=int, default=0, help="of that sample")
    parser.add_argument("--save", type=Path, help="write the survivors to this JSON file")
    parser.add_argument("--again", type=Path, help="run only the survivors that --save wrote to this file")
    parser.add_argument("--quick", action="store_true", help="a few mutants of one file")
    given = parser.parse_args()
    given.files = given.files or (QUICK_FILES if given.quick else FILES)
    given.tests = given.tests or (QUICK_TESTS if given.quick else TESTS)
    if given.sample is None and given.quick:
        given.sample = QUICK_SAMPLE
    if given.sample is not None and given.sample < 1:
        parser.error("--sample must be at least 1")
    for pattern in given.files:
        if Path(pattern).is_absolute() or not any(ROOT.glob(pattern)):
            parser.error(f"{pattern} names no file, as a path from {ROOT}")
    return given


def chosen_mutants(given):
    files = sorted({path.relative_to(ROOT).as_posix() for one in given.files for path in ROOT.glob(one)})
    mutants = [mutant for file in files for mutant in mutants_of(file)]
    mutants.sort(key=lambda mutant: (mutant.file, mutant.line))
    print(f"{len(files)} files have {len(mutants)} mutants.")
    if given.sample and given.sample < len(mutants):
        drawn = random.Random(given.seed).sample(range(len(mutants)), given.sample)
        mutants = [mutants[index] for index in sorted(drawn)]
    if given.again:
        survivors = json.loads(given.again.read_text(encoding="utf-8"))
        lines = {(file, was) for file, was, _ in survivors}
        mutants = [one for one in mutants if (one.file, one.was) in lines and one.key in survivors]
    return [mutant for mutant in mutants if mutant.compiles()]


def main():
    given = arguments()
    start = time.perf_counter()
    sys.path.insert(0, str(ROOT))
    mutants = chosen_mutants(given)
    tests = [str(ROOT / test) for test in given.tests]
    # Whatever a mutant writes by mistake lands in a folder that is thrown away.
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        folder = Path(scratch) / "tests"
        folder.mkdir()
        run = Run(mutants, folder)
        options = ["-qq", "-s", "-p", "no:cacheprovider", f"--basetemp={folder}"]
        if status := pytest.main([*options, *tests], plugins=[run]):
            raise SystemExit(status)
    counts = ", ".join(f"{count} {outcome}" for outcome, count in Counter(run.outcomes).most_common())
    print(f"Of {len(run.mutants)} mutants, in {time.perf_counter() - start:.0f} s: {counts}.")
    if given.save:
        pairs = zip(run.mutants, run.outcomes, strict=True)
        survivors = [mutant.key for mutant, outcome in pairs if outcome in UNNOTICED]
        given.save.write_text(json.dumps(survivors, indent=1), encoding="utf-8")


if __name__ == "__main__":
    main()
