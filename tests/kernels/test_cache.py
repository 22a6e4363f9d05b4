import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import optled
from optled.kernels.internals import require

KERNEL = """
from optled.kernels.compiled import allocating, inlined, kernel
from optled.kernels.figure import FIGURE


@inlined
def figure():
    return FIGURE


@{decorator}
def answer():
    return figure()
"""
DECORATORS = ["kernel", "allocating()"]


def package(tmp_path, decorator="kernel"):
    root, home = Path(optled.__file__).parent, tmp_path / "optled"
    shutil.copytree(root / "kernels", home / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    for path in root.glob("*.py"):
        shutil.copy(path, home)
    (home / "kernels" / "probe.py").write_text(KERNEL.format(decorator=decorator))
    return home / "kernels"


def answer(kernels, figure, first="", **environment):
    """The kernel's result and its hits in the cache, in a new process that runs `first` first."""
    (kernels / "figure.py").write_text(f"FIGURE = {figure}\n")
    script = "from optled.kernels.probe import answer; print(answer(), sum(answer.stats.cache_hits.values()))"
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", f"{first}\n{script}"],
        cwd=kernels.parents[1],
        env=inherited | environment,
        capture_output=True,
        text=True,
    )
    return done.stdout.split() or done.stderr


@pytest.mark.parametrize("decorator", DECORATORS)
def test_a_change_in_another_file_compiles_a_kernel_anew(tmp_path, decorator):
    kernels = package(tmp_path, decorator)
    assert [answer(kernels, figure) for figure in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


@pytest.mark.parametrize("decorator", DECORATORS)
def test_kernels_run_where_nothing_can_be_written(tmp_path, decorator):
    kernels = package(tmp_path, decorator)
    blocked = kernels / "__pycache__"
    blocked.touch()  # a file in a folder's place stops even root
    assert answer(kernels, 3, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["3", "0"]


def test_no_kernel_uses_numbas_own_cache():
    sources = Path(optled.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 0), ("nbc", 200)])
def test_an_entry_that_was_cut_short_is_compiled_and_kept_again(tmp_path, suffix, kept):
    kernels = package(tmp_path)
    answer(kernels, 4)
    (entry,) = kernels.glob(f"__pycache__/*.{suffix}")
    entry.write_bytes(entry.read_bytes()[:kept])
    assert [answer(kernels, 4), answer(kernels, 4)] == [["4", "0"], ["4", "1"]]


@pytest.mark.parametrize(
    ("removal", "hits"),
    [
        ("import numba.core.compiler as m; del m.Compiler", ["0", "1", "0"]),
        ("import numba.core.caching as m; del m.CompileResultCacheImpl", ["0", "0", "0"]),
        ("import sys; del numba.core.event; sys.modules['numba.core.event'] = None", ["0", "1", "0"]),
    ],
)
def test_a_numba_that_lacks_an_internal_runs_kernels_and_never_a_stale_one(tmp_path, removal, hits):
    kernels = package(tmp_path)
    first = f"import numba; numba.njit(lambda: 0)()\n{removal}"
    figures, found = zip(*(answer(kernels, figure, first) for figure in (5, 5, 6)), strict=True)
    assert (list(figures), list(found)) == (["5", "5", "6"], hits)


@pytest.mark.parametrize(
    ("removal", "wait"),
    [
        ("", "about half a minute, once"),
        ("import numba.core.compiler as m; del m.Compiler", "several minutes with this Numba, once"),
        ("import numba.core.caching as m; del m.CompileResultCacheImpl", "minute, in every run"),
    ],
)
def test_the_notice_says_how_long_compiling_takes_and_how_often(tmp_path, removal, wait):
    first = f"import numba, sys; numba.njit(lambda: 0)(); sys.stderr = sys.stdout\n{removal}"
    assert wait in " ".join(answer(package(tmp_path), 7, first, OPTLED_PROGRESS="1"))


def test_only_the_modules_that_can_be_left_out_import_numbas_internals():
    sources = Path(optled.__file__).parent.rglob("*.py")
    leaning = {path.stem for path in sources if "numba.core" in path.read_text(encoding="utf-8")}
    assert leaning == {"bundles", "cache", "linking", "notice"}


def test_a_missing_method_fails_as_an_import_does():
    require(str, "upper")
    with pytest.raises(ImportError, match="has no shout"):
        require(str, "upper", "shout")
