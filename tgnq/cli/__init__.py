"""The ``tgnq`` command: runs a subcommand, and turns what goes wrong into one line."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any

from tgnq.cli.messages import report
from tgnq.cli.parser import UsageError, build_parser
from tgnq.errors import TGNQError

FAILED, BAD_USAGE, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141
_SECONDS_TO_UNWIND = 1.3

_interrupted = threading.Event()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    if argv is None:
        _take_over_process()
    try:
        arguments = build_parser().parse_args(argv)
    except UsageError as error:
        report("error", str(error))
        return BAD_USAGE
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: report("warning", str(message))
            # Imported late, so that --help and usage errors do not wait for numba.
            from tgnq.cli import commands

            getattr(commands, arguments.command)(arguments)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as head, has seen enough. Python's own flush at exit must not fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (Exception, KeyboardInterrupt) as error:
        # Compiled code can wrap an interrupt in another exception.
        if isinstance(error, KeyboardInterrupt) or _interrupted.is_set():
            print("tgnq: interrupted", file=sys.stderr, flush=True)
            return INTERRUPTED
        if arguments.traceback:
            raise
        unexpected = f"{type(error).__name__}: {error}. Run with --traceback to see where."
        report("error", str(error) if isinstance(error, TGNQError | OSError) else unexpected)
        return FAILED
    return 0


def _take_over_process() -> None:
    # A pipe gets UTF-8 whatever the locale; a terminal keeps its own encoding.
    if hasattr(sys.stdout, "reconfigure"):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, _on_interrupt)


def _on_interrupt(*_: Any) -> None:
    """Unwind, so that workers stop and partial files go; but exit soon in any case.

    The compiler can swallow a KeyboardInterrupt, and cannot be stopped in a worker thread.
    """
    if not _interrupted.is_set():
        _interrupted.set()
        deadline = threading.Timer(_SECONDS_TO_UNWIND, os._exit, [INTERRUPTED])
        deadline.daemon = True
        deadline.start()
        raise KeyboardInterrupt
