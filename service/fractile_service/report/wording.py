"""The service's sentences as a client reads them: what was found, in words, with no advice."""

import re
from collections.abc import Mapping
from typing import Any

from fractile_service.charts import subjects
from fractile_service.charts.text import in_words, plain

_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`])")
_NAME = re.compile(r"`([\w-]+)`")
# Advice that is no `remedy` with an option, and any in a result that an earlier release stored.
_INSTRUCTION = re.compile(
    r"(If [^,]+, )?(Add|Ask|Check|Choose|Compare|Correct|Fill|Keep|Look|Prefer|Report"
    r"|Send|Use|Write)\b",
    re.IGNORECASE,
)


def finding(warning: Mapping[str, Any]) -> str:
    """Return a warning or a refusal without what it tells the caller to do."""
    advice = (warning.get("remedy") or {}).get("text", "")
    return for_client(subjects.reason(warning).removesuffix(advice).strip())


def for_client(text: str) -> str:
    """Keep the first sentence, and each later one that names no field and gives no instruction."""
    first, *others = _SENTENCE_END.split(plain(text))
    kept = [each for each in others if not (_NAME.search(each) or _INSTRUCTION.match(each))]
    named = _NAME.sub(lambda name: re.sub("[_-]", " ", name[1]), first)
    return in_words(" ".join([named, *kept]))
