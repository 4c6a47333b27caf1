"""The ``tgnq`` command: runs a subcommand, and turns what goes wrong into one line."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any

from tgnq._util.wording import spelt_by
from tgnq.cli.messages import FlagSpelling, report
from tgnq.cli.parser import UsageError, all_flags, build_parser
from tgnq.errors import TGNQError

FAILED, BAD_USAGE, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141
_SECONDS_TO_UNWIND = 1.3

_interrupted = threading.Event()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    if argv is None:
        _take_over_process()
    parser, arguments = build_parser(), None
    try:
        try:
            arguments = parser.parse_args(argv)
            with warnings.catch_warnings(), spelt_by(FlagSpelling(all_flags(parser))):
                warnings.showwarning = lambda message, *_: report("warning", str(message))
                # Imported late, so that --help and usage errors do not wait for numba.
                from tgnq.cli import commands

                getattr(commands, arguments.command.replace("-", "_"))(arguments)
        finally:
            _flush()
    except UsageError as error:
        report("error", str(error))
        return BAD_USAGE
    except BrokenPipeError:  # the reader, such as head, has seen enough
        return PIPE_CLOSED
    except (Exception, KeyboardInterrupt) as error:
        # Compiled code can wrap an interrupt in another exception.
        if isinstance(error, KeyboardInterrupt) or _interrupted.is_set():
            print("tgnq: interrupted", file=sys.stderr, flush=True)
            return INTERRUPTED
        if arguments and arguments.traceback:
            raise
        unexpected = f"{type(error).__name__}: {error}. Run with --traceback to see where."
        report("error", str(error) if isinstance(error, TGNQError | OSError) else unexpected)
        return FAILED
    return 0


def _flush() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Python's own flush at exit must not fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _take_over_process() -> None:
    # A pipe gets UTF-8 whatever the locale; a terminal keeps its own encoding.
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        raw = sys.stdout.detach()
        # Unbuffered, as with PYTHONUNBUFFERED, a short write would pass for a whole one.
        buffer = io.BufferedWriter(raw) if isinstance(raw, io.RawIOBase) else raw
        sys.stdout = sys.__stdout__ = io.TextIOWrapper(buffer, encoding, "backslashreplace")  # type: ignore[misc]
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
