"""A run's trials in the browser."""

import errno
from pathlib import Path

from optled.errors import InputError
from optled.planning.workspace import JOURNAL
from optled.screening import open_journal


def dashboard(folder: str | Path, *, port: int = 8080) -> None:
    """Serve optuna-dashboard for a run's trials, on 127.0.0.1, until interrupted.

    Args:
        folder: The folder of a plan, a search or a comparison, or the trials.log in it.
        port: The TCP port to listen on.
    """
    from optuna_dashboard import run_server

    journal = Path(folder) if Path(folder).is_file() else Path(folder) / JOURNAL
    if not journal.is_file():
        raise InputError(
            f"{folder} has no {JOURNAL}. Give a folder that plan, search or compare wrote. "
            "For a run with --storage, use optuna-dashboard URL."
        )
    if not 1 <= port <= 65535:
        raise InputError(f"port must be from 1 to 65535, not {port}.")
    try:
        run_server(open_journal(journal), host="127.0.0.1", port=port)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        raise InputError(f"Port {port} is in use. Give another with --port.") from error
