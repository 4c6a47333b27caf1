#!/bin/sh
# Lints, builds and checks the R package, with its tests, examples and vignette. Offline.
# Usage: sh R/tools/check.sh PYTHON, where PYTHON has tgnq installed.
# Without R this is skipped, unless TGNQ_REQUIRE_R=1.
set -eu

if ! command -v Rscript >/dev/null 2>&1; then
    if [ "${TGNQ_REQUIRE_R:-}" = 1 ]; then
        echo "TGNQ_REQUIRE_R=1, but R is not installed." >&2
        exit 1
    fi
    echo "SKIPPED the R package's checks: R is not installed."
    exit 0
fi

RETICULATE_PYTHON=$("${1:-python3}" -c 'import sys; print(sys.executable)')
export RETICULATE_PYTHON
exec Rscript "$(dirname "$0")/check.R" "$(dirname "$0")/.."
