"""The entry point. A user's mistake ends in a message and an exit status, never a traceback."""

import gc
import io
import logging
import os
import sys
from collections.abc import Sequence

from rvpp.errors import BadInput, RvppError


def script() -> None:
    """Runs `main` in a process of its own. It is short-lived, so the garbage collector is asked to look seldom."""
    gc.set_threshold(250_000)  # More than the imports make.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The forecast uses one, and idle ones spin as they start.
    try:
        main()
    finally:
        gc.freeze()  # Else the exit would first search every object for garbage.


def main(arguments: Sequence[str] | None = None) -> None:
    from rvpp.cli.commands import app  # Only now, so that the settings of `script` hold while it is imported.

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A console that cannot show a name still shows the bid.
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    try:
        app(arguments, prog_name="rvpp")
    except RvppError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(
            f"error: {error.filename or 'a file or the store'} cannot be used: {error.strerror or error}.",
            file=sys.stderr,
        )
        sys.exit(BadInput.exit_status)
