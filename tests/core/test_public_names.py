"""The library's promise: these names, arguments and attributes stay, and `help()` shows them."""

import dataclasses
import inspect
import json
import re
from pathlib import Path
from typing import get_args, get_overloads

import pytest

import fractile

PROMISED = json.loads(Path(__file__).with_name("public_names.json").read_text())
FUNCTIONS = [name for name in PROMISED if inspect.isfunction(getattr(fractile, name, None))]
CLASSES = [name for name in PROMISED if inspect.isclass(getattr(fractile, name, None))]


def words_of(thing):
    return set(re.findall(r"\w+", inspect.getdoc(thing)))


def test_every_export_is_a_deliberate_promise():
    assert sorted(fractile.__all__) == sorted(PROMISED)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_shows_and_describes_every_argument(name):
    function = getattr(fractile, name)
    assert set(inspect.signature(function).parameters) == set(PROMISED[name])
    assert set(PROMISED[name]) <= words_of(function)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"distribution"}))
def test_an_editor_sees_every_argument_and_the_type_of_the_result(name):
    """An editor reads the source: the overloads, and the keys of an `Unpack`."""
    function = getattr(fractile, name)
    for written in get_overloads(function) or [inspect.unwrap(function)]:
        signature, seen = inspect.signature(written), set()
        for each in signature.parameters.values():
            is_unpacked = each.kind == each.VAR_KEYWORD
            seen |= (
                get_args(each.annotation)[0].__annotations__.keys() if is_unpacked else {each.name}
            )
        assert seen == set(PROMISED[name])
        assert re.search(r"(fractile|xarray)\.", str(signature.return_annotation))


@pytest.mark.parametrize("name", CLASSES)
def test_help_shows_every_attribute(name):
    kind = getattr(fractile, name)
    members = {member for base in kind.__mro__ for member in vars(base)}
    if not dataclasses.is_dataclass(kind):
        assert set(PROMISED[name]) <= members | words_of(kind)
        return
    fields = {each.name for each in dataclasses.fields(kind)}
    assert set(PROMISED[name]) <= fields | members
    assert set(PROMISED[name]) & fields <= words_of(kind)


def test_an_argument_of_another_function_is_refused():
    with pytest.raises(TypeError, match="'thresholds'"):
        fractile.quantiles([1, 2, 3], [0.5], thresholds=[(1900, 1950, 5)])
