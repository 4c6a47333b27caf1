"""Limits on problem size, set well above real use so that a typing slip fails at once."""

from tgnq.errors import TooLargeError

MAX_GROUPS = 50
MAX_TAUS = 199
MAX_FORMULA_LENGTH = 10_000
MAX_FORMULA_NESTING = 30
MAX_TERMS = 2000
MAX_COLUMNS = 5000
MAX_PANEL_CELLS = 500_000_000
MAX_COMPLETE_EDGES = 25_000_000
MAX_STEPS = 10_000
MAX_DRAWS = 10_000_000  # of paths, of coefficients, or of replications


def require_memory(needed_bytes: float, what: str, fix: str) -> None:
    """Refuse work whose estimated memory exceeds what the machine has available."""
    available = _available_memory()
    if needed_bytes > available:
        raise TooLargeError(
            f"{what} needs about {needed_bytes / 1e9:.1f} GB of memory and "
            f"{available / 1e9:.1f} GB is available. {fix}"
        )


def _available_memory() -> int:
    import psutil

    available = int(psutil.virtual_memory().available)
    try:
        # A container's limit is invisible to psutil.
        with open("/sys/fs/cgroup/memory.max") as limit:
            return min(available, int(limit.read()))
    except (OSError, ValueError):
        return available
