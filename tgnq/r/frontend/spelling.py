"""How Python's messages name options and functions for a user of R."""

import json
from collections.abc import Mapping

from tgnq._util.wording import ANY, Spelling

_ARGUMENTS = {"taus": "tau", "exog": "newdata"}
_FUNCTIONS = {
    "C": "factor",
    "backtest": "tgnq_backtest",
    "compare": "tgnq_table",
    "conf_int": "confint",
    "cov_params": "vcov",
    "fit": "tgnq",
    "from_formula": "tgnq",
    "select": "tgnq_select",
    "show_versions": "tgnq_versions",
    "to_datetime": "as.Date",
}


class RSpelling(Spelling):
    def option(self, name: str, value: object) -> str:
        return f"{self.argument(name)} =" + ("" if value is ANY else f" {_literal(value)}")

    def argument(self, name: str) -> str:
        return _ARGUMENTS.get(name, name)

    def method(self, name: str) -> str:
        return f"{_FUNCTIONS.get(name.rpartition('.')[2], name)}()"


def _literal(value: object) -> str:
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).upper()
        case str():
            return json.dumps(value, ensure_ascii=False)
        case Mapping():
            return f"list({', '.join(f'{key} = {_literal(item)}' for key, item in value.items())})"
        case list() | tuple() | range():
            return f"c({', '.join(map(_literal, value))})"
    return "..." if value is ... else str(value)
