"""WATSTORE cards, the input of USGS PeakFQ."""

import math
import re
from typing import Any

from fractile.errors import file_error
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, grid_of
from fractile.messages import quoted

_PEAK_CARD = re.compile(r"3[ \w]{8}[ \w.]{6}[ \d](?:1[6-9]|20)\d\d[ \d]{4}(?:[ \d.-]{7}|\s*$)")
_OTHER_CARD = re.compile(r"[ZHNYI2][ \d]\d{7}")
# The station option record, from the user's manual of PeakFQ (USGS Techniques and Methods 4-B4).
_OPTION_CARD = {
    "GenSkew": slice(16, 24),
    "HistPeriod": slice(24, 32),
    "HiThresh": slice(32, 40),
    "LoThresh": slice(40, 48),
    "GageBase": slice(48, 56),
    "SkewSE": slice(56, 64),
    "BegYear": slice(70, 74),
    "EndYear": slice(74, 78),
}
_OPTION_LETTERS = {
    "S": {"SkewOpt": "Station"},
    "G": {"SkewOpt": "Regional"},
    "K": {"Urb/Reg": "YES"},
}


def read(file: File) -> Grid | None:
    """Read cards of type 3: station in columns 2-16, date 17-24, discharge 25-31, codes 32-43."""
    head = list(file.lines[:200])
    only_peaks = all(re.match(r"3\d{8} {7}\d", line) for line in head if line.strip())
    is_deck = only_peaks or any(map(_OTHER_CARD.match, head))
    if not is_deck or not any(map(_PEAK_CARD.match, head)):
        return None
    numbers, rows, name_cards = [], [], []
    for number, line in enumerate(file.lines, 1):
        if _PEAK_CARD.match(line):
            month, day = (line[start : start + 2].strip().zfill(2) for start in (20, 22))
            codes = ",".join(re.findall(r"B[dm]?|\w", line[31:43]))
            numbers.append(number)
            rows.append((line[1:16], f"{line[16:20]}-{month}-{day}", line[24:31], codes))
        elif line.startswith("3"):
            raise file_error(
                "malformed_file",
                f"Line {number}, {quoted(line)}, is not a WATSTORE peak card, which has the date "
                "in columns 17 to 24 and the discharge in 25 to 31.",
            )
        elif line.startswith("I") and _OTHER_CARD.match(line):
            file.reading.cards[line[1:16].strip()] = _options_on_card(number, line)
            file.reading.skip([number], "a card of options, which only Bulletin 17C follows")
        elif line.strip():
            file.reading.skip([number], "not a peak card")
            name_cards += [f"{line[:16]} {line[16:]}"] if line.startswith("N") else []
    names = ["site_no", "peak_dt", "peak_va", "peak_cd"]
    file.reading.header += name_cards
    return grid_of("watstore", numbers, rows, file.limits, names)


def _options_on_card(number: int, line: str) -> dict[str, Any]:
    """Return what an `I` card sets, under the keywords of a .psf file."""
    try:
        cells = {keyword: line[span].strip() for keyword, span in _OPTION_CARD.items()}
        options: dict[str, Any] = {keyword: float(e) for keyword, e in cells.items() if e}
        if not all(map(math.isfinite, options.values())):
            raise ValueError(line)
    except ValueError:
        message = f"Line {number}, {quoted(line)}, does not have the columns of an `I` card."
        raise file_error("malformed_file", message) from None
    for letter in line[64:69]:
        options |= _OPTION_LETTERS.get(letter, {})
    return options
