"""The arithmetic on bytes agrees with Python's own strings and floats."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fractile.io.cells.buffer import Cells
from fractile.io.cells.column import Column
from fractile.io.cells.numbers import read_numbers


@given(st.lists(st.tuples(st.integers(0, 40), st.text("abé ", max_size=3)), max_size=60))
def test_distinct_cells(pieces):
    texts = ["x" * length + end for length, end in pieces] * 2
    distinct, places = Cells.of(texts).factorize()
    assert [distinct[place] for place in places] == texts
    assert len(distinct) == len(set(texts))


@pytest.mark.slow
@given(
    st.lists(st.from_regex(r" ?[+-]?[0-9]{1,12}(\.[0-9]{0,8})?(e-?[0-9]{1,2})? ?", fullmatch=True))
)
def test_numbers_are_rounded_as_float_rounds_them(texts):
    assert read_numbers(Column.of(texts), ".").values.tolist() == list(map(float, texts))
