"""help() tells users everything: each public callable's parameters, with their defaults."""

import inspect
import re
import typing
from pkgutil import resolve_name

import pytest
from numpydoc.validate import get_doc_object, validate

import tgnq
from tgnq.errors import OptionError

# The summary follows the opening quotes. Other sections than Parameters are for where they add
# something to the signature.
WAIVED = {"GL01", "ES01", "SA01", "EX01", "RT01"}
BUILT_BY_USERS = (tgnq.TGNQ, tgnq.simulate.Coefficients)


def public():
    """Yield the dotted name of every public function, class, method and property."""
    modules = (tgnq, tgnq.datasets, tgnq.errors, tgnq.simulate)
    names = [f"{module.__name__}.{name}" for module in modules for name in module.__all__]
    for name in names:
        if callable(thing := resolve_name(name)):
            yield name
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            for part, member in inspect.getmembers(thing):
                if part[0] != "_" and (inspect.isroutine(member) or isinstance(member, property)):
                    yield f"{name}.{part}"


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return {value for value in typing.get_args(annotation) if isinstance(value, str)}
    return set().union(*map(choices, typing.get_args(annotation)))


def faults(name):
    thing = resolve_name(name)
    doc = get_doc_object(thing)
    is_called = inspect.isroutine(thing) or thing in BUILT_BY_USERS
    waived = WAIVED if is_called else WAIVED | {"PR01"}
    found = [text for code, text in validate(name)["errors"] if code not in waived]
    if not is_called:
        return found
    signature = inspect.signature(thing)
    for entry in doc["Parameters"]:
        for parameter in filter(None, map(signature.parameters.get, entry.name.split(", "))):
            default, text = parameter.default, " ".join([entry.type, *entry.desc])
            stated = "optional" if default is None else f"default {default!r}".replace("'", '"')
            if default is not parameter.empty and not entry.type.endswith(stated):
                found.append(f"The type of {parameter.name} does not end in: {stated}")
            offered = choices(parameter.annotation)
            found += [f'{parameter.name} omits "{it}"' for it in offered if f'"{it}"' not in text]
            if entry.type.startswith('{"') and not offered:
                found.append(f"{parameter.name} has choices but no Literal type")
    return found


@pytest.mark.parametrize("name", list(public()))
def test_the_docstring_is_complete(name):
    assert faults(name) == []


def test_an_incomplete_docstring_is_noticed(monkeypatch):
    def draw(side: typing.Literal["row", "col"] = "row", ax=None) -> int:
        """Draw it.

        Parameters
        ----------
        side : {"row"}, optional
            Which.
        """
        return 1

    monkeypatch.setattr(tgnq, "draw", draw, raising=False)
    found = " ".join(faults("tgnq.draw"))
    for fault in (
        "{'ax'} not documented",
        'default "row"',
        'omits "col"',
    ):
        assert fault in found


def test_select_takes_every_keyword_of_fit():
    fit, select = (inspect.signature(it).parameters for it in (tgnq.TGNQ.fit, tgnq.TGNQ.select))
    keywords = {name: it for name, it in fit.items() if it.kind is it.KEYWORD_ONLY}
    del keywords["start"]  # of one size
    assert {name: select.get(name) for name in keywords} == keywords


def test_the_literal_types_hold_the_choices_that_are_accepted():
    sample = tgnq.simulate.panel(N=12, T=12, mean_degree=4)
    model = sample.model()
    calls = [(model.select, ()), (sample.model, ()), (tgnq.simulate.panel, ())]
    calls += [(model.fit, (1, 1)), (tgnq.TGNQ.from_formula, (sample.formula, sample.data))]
    for function, arguments in calls:
        parameters = inspect.signature(function).parameters.values()
        options = {it.name: offered for it in parameters if (offered := choices(it.annotation))}
        assert options
        for name, offered in options.items():
            with pytest.raises(OptionError, match="must be one of") as refusal:
                function(*arguments, **{name: "?"})
            assert set(re.findall(r"'([\w-]+)'", str(refusal.value))) == offered
