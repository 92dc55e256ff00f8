"""Many pieces of text, held as places in one buffer of UTF-8.

Making a Python string of every cell would take several times as long as all the rest of reading.
So cells are compared and turned into numbers as arrays of bytes, and decoded only on demand.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Ints
from fractile.io.cells.patterns import NINES
from fractile.simulation import BLOCK_VALUES, watched_rows

Bytes = NDArray[np.uint8]

_WORD = 8
_COMMON = 16
_LONGEST_KEY = 4 * _WORD
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(_WORD + 1)], np.uint64)
_CONTROL = bytes([*range(9), *range(11, 32), 127])
_TO_SPACES = bytes.maketrans(_CONTROL, b" " * len(_CONTROL))
_PLAIN_FORMS = dict(zip("０１２３４５６７８９．－−", "0123456789.--", strict=True))
_ODD_FORMS = re.compile(f"[{''.join(_PLAIN_FORMS)}\u200b\u200e\u200f]")


class Buffer:
    def __init__(self, data: bytes) -> None:
        """`data` has no zero bytes, and ends with enough line ends to read a key at any cell."""
        self.data = data
        self.bytes: Bytes = np.frombuffer(data, np.uint8)
        # The eight bytes that start at each place, as one number.
        self.words = np.ndarray((len(data) - _WORD + 1,), "<u8", data, strides=(1,))

    @cached_property
    def shaped(self) -> "Buffer":
        """The same text with every digit as 9."""
        return Buffer(self.data.translate(NINES))


@dataclass(frozen=True)
class Cells:
    buffer: Buffer
    starts: Ints
    ends: Ints

    @classmethod
    def lines_of(cls, text: str) -> "Cells":
        """Return lines with control characters as spaces, and digits and accents in usual form."""
        if not text.isascii():
            text = _ODD_FORMS.sub(lambda match: _PLAIN_FORMS.get(match[0], ""), text)
            text = unicodedata.normalize("NFC", text)
        return cls.of_bytes(text.encode(errors="replace").translate(_TO_SPACES))

    @classmethod
    def of_bytes(cls, data: bytes) -> "Cells":
        """Return the lines of UTF-8 that is already free of control characters."""
        buffer = Buffer(data + b"\n" * (_LONGEST_KEY + 1))
        ends = np.flatnonzero(buffer.bytes[: len(data) + 1] == ord("\n"))
        return cls(buffer, np.r_[0, ends[:-1] + 1], ends)

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        joined = "\n".join(texts)
        if joined.count("\n") >= len(texts):
            joined = "\n".join(text.replace("\n", " ") for text in texts)
        return cls.lines_of(joined.replace("\t", " "))[: len(texts)]

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, rows: int | np.integer[Any]) -> str: ...
    @overload
    def __getitem__(self, rows: slice | Ints | Flags) -> "Cells": ...
    def __getitem__(self, rows: Any) -> "str | Cells":
        if isinstance(rows, int | np.integer):
            return self.buffer.data[self.starts[rows] : self.ends[rows]].decode()
        return Cells(self.buffer, self.starts[rows], self.ends[rows])

    def __iter__(self) -> Iterator[str]:
        texts = map(bytes.decode, self._pieces())
        return watched_rows(texts) if len(self) > BLOCK_VALUES else texts

    @property
    def shapes(self) -> "Cells":
        return Cells(self.buffer.shaped, self.starts, self.ends)

    def inner(self, before: int | Ints, after: int | Ints) -> "Cells":
        """Return the cells without so many bytes at each end."""
        return Cells(self.buffer, self.starts + before, self.ends - after)

    def byte(self, place: int) -> Bytes:
        """Return the byte at one place of every cell."""
        return self.buffer.bytes[place:].take(self.starts)

    def number(self, places: Sequence[int]) -> Ints:
        """Return the whole number that the digits at these places make in each cell."""
        total: Ints = np.zeros(len(self), np.int32 if len(places) < 10 else np.int64)
        for place in places:
            total *= 10
            total += self.byte(place) & 15
        return total

    def factorize(self) -> tuple[list[str], Ints]:
        """Return the distinct cells, in no set order, and each cell's place among them."""
        lengths = self.ends - self.starts
        longest = lengths.max(initial=0)
        keys = []
        for offset in range(0, min(max(longest, 1), _LONGEST_KEY), _WORD):
            keys.append(self.buffer.words[offset:][self.starts])
            keys[-1] &= _MASKS.take(lengths - offset if offset else lengths, mode="clip")
        if longest > _LONGEST_KEY:
            long = lengths > _LONGEST_KEY
            seen: dict[bytes, int] = {}
            keys.append(np.zeros(len(self), np.uint64))
            keys[-1][long] = [seen.setdefault(each, len(seen) + 1) for each in self[long]._pieces()]
        examples, places = _classify(keys)
        return list(self[examples]), places.astype(np.int64)

    def _pieces(self) -> Iterator[bytes]:
        spans = map(slice, self.starts.data, self.ends.data)
        return map(self.buffer.data.__getitem__, spans)


def _classify(keys: list[NDArray[np.uint64]]) -> tuple[Ints, Ints]:
    """Return a row of each distinct combination of keys, and every row's place among those."""
    count = len(keys[0])
    places, left = np.zeros(count, np.uint8), np.ones(count, bool)
    examples: list[int] = []
    # Most columns have a few common cells, which comparisons find sooner than a sort does.
    while len(examples) < _COMMON and left.any():
        row = int(left.argmax())
        other = keys[0] != keys[0][row]
        for key in keys[1:]:
            other |= key != key[row]
        left &= other
        places += left
        examples.append(row)
    if not left.any():
        return np.array(examples, np.int64), places
    rows = np.flatnonzero(left)
    rare = np.zeros(len(rows), np.int64)
    for key in keys:
        distinct, codes = np.unique(key[rows], return_inverse=True)
        _, firsts, rare = np.unique(rare * len(distinct) + codes, True, True)
    wide = places.astype(np.int64)
    wide[rows] += rare
    return np.concatenate([examples, rows[firsts]]), wide
