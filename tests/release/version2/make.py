"""Record how the files in this folder were made, from simulated data, by commit 8e62c0c.

They stand for what users already hold, so a failing test is never a reason to make them again.
From the repository's root, with the folder tgnq of that commit alone in RELEASE:

    PYTHONPATH=RELEASE:. python -P -m tests.release.version2.make
"""

from tests.release import make, surface
from tests.release.records import VERSION_2
from tests.release.version2 import saved


def main():
    make.require_release()
    for part in (surface.python, surface.errors, surface.command_line):
        make.write(f"surface_{part.__name__}", part(), VERSION_2)
    fits = {name: saved.fitted(name) for name in saved.MODELS}
    for name, fit in fits.items():
        saved.save(fit, VERSION_2 / f"{name}.nc")
    numbers = {name: make.plain(saved.numbers(name, fit)) for name, fit in fits.items()}
    make.write("saved", numbers, VERSION_2)


if __name__ == "__main__":
    main()
