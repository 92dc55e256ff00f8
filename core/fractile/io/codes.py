"""What a code beside a value does to it, whether an agency, a legend or plain words say so."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from fractile.io.vocabulary import MISSING_PHRASES, any_of
from fractile.records.record import FlagMeaning

Effect = Literal[
    "caution",  # The value is kept, with a warning.
    "below",  # The true value is below the number.
    "above",
    "missing",  # The number is no reading, so its time has none.
    "left_out",  # The row is no part of the record.
    "historic",  # The flood is known only because it was large.
    "accumulated",  # The number is the total of several days.
    "no_day",  # The day of the date is a filler.
    "no_month",
]


@dataclass(frozen=True)
class Code:
    pattern: str
    """A regular expression for one whole code."""
    effect: Effect
    meaning: str = ""
    warning: str = "flagged_values"
    advice: str = ""
    column: str = ""
    """A regular expression for a part of the name of the columns in which it means that."""

    @classmethod
    def caution(cls, each: FlagMeaning) -> "Code":
        return cls(each.pattern, "caution", each.meaning, each.warning, each.advice)

    @property
    def removes(self) -> bool:
        return self.effect in ("missing", "left_out")

    def for_record(self) -> FlagMeaning:
        return FlagMeaning(self.pattern, self.warning, self.meaning, self.advice)


def _words(words: str) -> str:
    return f"(?i:{any_of(words).pattern})"


TO_KEEP = "To keep every value whatever its flags, set `flag_column` to `none`."
_REJECTED = (
    r"rejected invalid(ated)? not_valid erroneous wrong bad unusable discarded do_not_use"
    r" (q[ac]_)?fail q[ac]_failed failed_(q[ac]|check|quality) ungültig verworfen fehlerhaft"
    r" rejetée? invalide rechazado inválido afgekeurd"
)
_SUSPECT = r"suspect suspicious doubtful questionable dubious unreliable zweifelhaft douteu(x|se)"
_PROVISIONAL = "provisional preliminary vorläufig provisoire"
_ACCUMULATED = r"accumulat\w+ multi-?_day aggregated"
_OF_DATA = "(?i: ?(data|value|result))?"

MISSING = Code(
    _words(MISSING_PHRASES) + _OF_DATA, "missing", "flagged as missing", "missing_values", TO_KEEP
)
REJECTED = Code(
    _words(_REJECTED) + _OF_DATA, "missing", "flagged as rejected or invalid", advice=TO_KEEP
)
SUSPECT = Code(_words(_SUSPECT), "caution", "flagged as suspect", advice="Check them.")
PROVISIONAL = Code(
    _words(_PROVISIONAL), "caution", "provisional", "provisional_values", "They may be revised."
)
ACCUMULATED = Code(_words(_ACCUMULATED), "accumulated")
BELOW, ABOVE = Code("<|LESSTHAN", "below"), Code(">|GREATERTHAN", "above")
_CONTROL = "a sample of quality control, such as a blank"
COMMON = (
    MISSING,
    REJECTED,
    SUSPECT,
    PROVISIONAL,
    ACCUMULATED,
    BELOW,
    ABOVE,
    Code(
        _words(
            r"quality_control\b.* (.*[\s-])?(field|trip|equipment|lab\w*|method|rinsate)_blank.*"
            r" (.*[\s-])?(matrix|field|lab\w*)_spike.*"
        ),
        "left_out",
        _CONTROL,
        advice=TO_KEEP,
    ),
    Code(_words("blank spike qc"), "left_out", _CONTROL, advice=TO_KEEP, column="type"),
)
"""Words that mean the same in any file. Each is a whole cell, or one of a list in a cell."""
# From the EPA's guidelines for the review of laboratory data.
OF_LABORATORIES = (Code("R", "missing", "rejected (qualifier R)", advice=TO_KEEP, column="qual"),)
HARMLESS = any_of(
    r"approved accepted final validated valid verified checked unchecked good fair poor ok"
    r" pass(ed)? estimated? measured observed raw historical normal routine (un)?geprüft"
)

_LEAD = r"\W*(?:(?:the|an?|is|was|are|value|data|result|reading|sample|true|actual)s? )*"
_FILLED = re.compile(r"fill|interpol|estimat|replac|infer|model|ergänzt", re.IGNORECASE)
# What the text of a legend says, by how it begins.
_SAYINGS = [
    (re.compile(rf"{_LEAD}(?:{any_of(words).pattern})(?!\w)", re.IGNORECASE), code)
    for words, code in (
        (MISSING_PHRASES, MISSING),
        (_REJECTED, REJECTED),
        (_SUSPECT, SUSPECT),
        (_PROVISIONAL, PROVISIONAL),
        (rf"{_ACCUMULATED} (total|sum)_(of|over)_(several|more|two).*", ACCUMULATED),
        (r"less_than below not_detected non-?_detect\w* undetected", BELOW),
        (r"(greater|more)_than above exceed\w+ over_(range|flow) off_scale overtopped", ABOVE),
    )
]
# A level may be above the average or below a datum, and be exact.
_NO_BOUND = re.compile(r"average|normal|mean|median|datum|sea level|zero|freezing|standard", re.I)


@lru_cache(maxsize=1024)
def code_said_by(text: str) -> Code | None:
    """Return the code whose meaning a legend's text gives, as "value rejected by QC" does."""
    code = next((code for saying, code in _SAYINGS if saying.match(text)), None)
    if code is MISSING and _FILLED.search(text):
        return None
    return None if code in (BELOW, ABOVE) and _NO_BOUND.search(text) else code
