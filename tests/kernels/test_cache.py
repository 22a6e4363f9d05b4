import os
import shutil
import subprocess
import sys
from pathlib import Path

import optled

KERNEL = """
from optled.kernels.compiled import kernel
from optled.kernels.figure import FIGURE


@kernel
def answer():
    return FIGURE
"""


def package(tmp_path):
    root, home = Path(optled.__file__).parent, tmp_path / "optled"
    shutil.copytree(root / "kernels", home / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    for path in root.glob("*.py"):
        shutil.copy(path, home)
    (home / "kernels" / "probe.py").write_text(KERNEL)
    return home / "kernels"


def answer(kernels, figure, **environment):
    (kernels / "figure.py").write_text(f"FIGURE = {figure}\n")
    script = "from optled.kernels.probe import answer; print(answer(), sum(answer.stats.cache_hits.values()))"
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=kernels.parents[1],
        env=inherited | environment,
        capture_output=True,
        text=True,
    )
    return done.stdout.split() or done.stderr


def test_a_change_in_another_file_compiles_a_kernel_anew(tmp_path):
    kernels = package(tmp_path)
    assert [answer(kernels, figure) for figure in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_kernels_run_where_nothing_can_be_written(tmp_path):
    kernels = package(tmp_path)
    blocked = kernels / "__pycache__"
    blocked.touch()  # a file in a folder's place stops even root
    assert answer(kernels, 3, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["3", "0"]
