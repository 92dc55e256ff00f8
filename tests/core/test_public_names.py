"""The library's promise: these names, arguments and fields stay. New ones may join them."""

import dataclasses
import inspect
import json
from pathlib import Path

import pytest

import fractile

PROMISED = json.loads(Path(__file__).with_name("public_names.json").read_text())


def surface(thing):
    if dataclasses.is_dataclass(thing):
        names = [each.name for each in dataclasses.fields(thing)]
        names += [name for kind in thing.__mro__ for name in vars(kind)]
        return [name for name in dict.fromkeys(names) if not name.startswith("_")]
    return list(inspect.signature(thing).parameters) if callable(thing) else []


def test_every_export_is_a_deliberate_promise():
    assert sorted(fractile.__all__) == sorted(PROMISED)


@pytest.mark.parametrize("name", PROMISED)
def test_promised_arguments_and_fields_remain_in_their_order(name):
    assert [
        each for each in surface(getattr(fractile, name)) if each in PROMISED[name]
    ] == PROMISED[name]
