"""Rebuild the US income files from libpysal's ``us_income`` example (see README.md)."""

from pathlib import Path

import geopandas
import libpysal
import pandas as pd

SOURCE = Path(libpysal.__file__).parent / "examples" / "us_income"
HERE = Path(__file__).parent
DIVISIONS = {
    "N Eng": ("New England", "Northeast"),
    "Mid Atl": ("Middle Atlantic", "Northeast"),
    "E N Cen": ("East North Central", "Midwest"),
    "W N Cen": ("West North Central", "Midwest"),
    "S Atl": ("South Atlantic", "South"),
    "E S Cen": ("East South Central", "South"),
    "W S Cen": ("West South Central", "South"),
    "Mtn": ("Mountain", "West"),
    "Pacific": ("Pacific", "West"),
}


def main() -> None:
    income = pd.read_csv(SOURCE / "usjoin.csv").rename(columns={"Name": "state"})
    shapes = geopandas.read_file(SOURCE / "us48.shp").set_index("STATE_NAME").loc[income.state]
    states = income[["state"]].assign(
        code=shapes.STATE_ABBR.to_numpy(),
        division=[DIVISIONS[short][0] for short in shapes.SUB_REGION],
        region=[DIVISIONS[short][1] for short in shapes.SUB_REGION],
    )
    table = states.join(income.drop(columns=["state", "STATE_FIPS"]))
    table.to_csv(HERE / "us_income.csv", index=False)

    # The contiguity file numbers the states by their rows in the income table.
    neighbours = libpysal.io.open(str(SOURCE / "states48.gal")).read().neighbors
    pairs = sorted(
        (income.state[int(i)], income.state[int(j)]) for i in neighbours for j in neighbours[i]
    )
    borders = pd.DataFrame(pairs, columns=["source", "target"])
    borders.to_csv(HERE / "us_contiguity.csv", index=False)


if __name__ == "__main__":
    main()
