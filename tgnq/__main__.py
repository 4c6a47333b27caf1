"""``python -m tgnq``."""

import sys

from tgnq.cli import main

if __name__ == "__main__":
    sys.exit(main())
