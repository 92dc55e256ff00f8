"""Names that say nothing about what they hold stay out of the code. ruff has no rule for this."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
VAGUE = {"found", "own"}


def vague_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        for field in ("id", "arg", "attr", "name", "asname"):
            name = getattr(node, field, None)
            if isinstance(name, str) and name.strip("_") in VAGUE:
                yield f"{path.relative_to(ROOT)}:{node.lineno}: {name}"


@pytest.mark.parametrize("folder", ["core", "service", "tests", "benchmarks"])
def test_nothing_has_a_vague_name(folder):
    assert [use for path in (ROOT / folder).rglob("*.py") for use in vague_names(path)] == []
