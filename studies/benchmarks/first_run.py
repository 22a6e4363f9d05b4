"""The seconds that a first plan spends compiling, for each objective."""

import os
import subprocess
import sys
from tempfile import TemporaryDirectory

from direct_enkf import finish, is_quick

TARGET = 15
SCRIPT = """
import sys, optled
from numba.core import event
short = {"search.stages": [4], "search.replications": 4}
with event.install_timer("numba:compile", print):
    optled.plan(optled.load_case(sys.argv[1], short), out=sys.argv[2], workers=1)
"""

quick, missed = is_quick(__doc__), []
for case in ["meeting-room"] if quick else ["office", "office-life-cycle"]:
    with TemporaryDirectory() as folder:
        fresh = {} if quick else {"NUMBA_CACHE_DIR": folder}
        command = [sys.executable, "-c", SCRIPT, case, f"{folder}/plan"]
        done = subprocess.run(command, env=os.environ | fresh, capture_output=True, text=True, check=True)
    print(f"{case}: {(seconds := float(done.stdout or 0)):.1f} s compiling.")
    missed += [f"{TARGET} s for {case}"] * (seconds > TARGET)
finish(missed, quick)
