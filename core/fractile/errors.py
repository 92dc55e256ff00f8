"""How the library refuses an input, and how it qualifies a result."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self


class InputError(ValueError):
    """An input for which no right answer exists.

    Attributes
    ----------
    code : str
        A stable name for the kind of error.
    message : str
        What to change.
    field : str or None
        The argument at fault. A nested one is a path such as ``estimators/0/method``.
    remedies : tuple of Remedy
        Values of options, of which any one would settle it, where such are known.
    """

    remedies: tuple["Remedy", ...] = ()

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(code, message, field)
        self.code = code
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return self.message

    @property
    def is_about_sample(self) -> bool:
        """Whether other values could succeed where these failed. If not, an option is wrong."""
        return (self.field or "").split("/")[0] == "values"

    def offering(self, option: str, *values: object) -> Self:
        """Add these values of an option to the `remedies`, and return the error."""
        self.remedies += tuple(Remedy("", option, each) for each in values)
        return self

    def restated(self, message: str, field: str | None) -> Self:
        """Return the same error in other words, or with another field to blame."""
        error = type(self)(self.code, message, field, *self.args[3:])
        error.remedies = self.remedies
        return error

    def about(self, subject: str) -> "InputError":
        """Return the same error with its subject, such as a station, in front."""
        return self.restated(f"{subject}: {self.message}", self.field)

    def within(self, prefix: str) -> "InputError":
        """Return the same error, for an argument that is nested under `prefix`."""
        return self.restated(self.message, f"{prefix}/{self.field}" if self.field else prefix)

    def as_note(self) -> "Note":
        """Return the warning that stands for this refusal where other stations are answered."""
        return Note(self.code, self.message, next(iter(self.remedies), None))


class FitError(InputError):
    """A fit that does not exist for this sample. It too has `code`, `message` and `field`."""


class Ambiguous(InputError):
    """A file can be read in several ways. Setting `field` to one of `choices` settles it."""

    def __init__(self, code: str, message: str, field: str, choices: Sequence[str]) -> None:
        super().__init__(code, message, field)
        self.choices = list(choices)
        self.args = (code, message, field, self.choices)  # So that it can be pickled.
        self.offering(field, *choices)


class TooLarge(InputError):
    """More bytes than the limit allows."""


def file_error(code: str, message: str) -> InputError:
    """Return the refusal of a file for what it holds."""
    return InputError(code, message, "file")


@dataclass(frozen=True)
class Remedy:
    """What to do about a warning or a refusal.

    Attributes
    ----------
    text : str
        The advice in words, with which a warning's `message` ends. It is empty for a refusal.
    option : str
        The argument to set.
    value
        The value to give it, or None if only the user can choose one.
    """

    text: str
    option: str
    value: object = None


@dataclass(frozen=True)
class Note:
    """A warning that belongs with a result.

    Attributes
    ----------
    code : str
        A stable name for the kind of warning.
    message : str
        What was found, and then what to do about it.
    remedy : Remedy or None
        The second part as data, where one option settles the matter.
    """

    code: str
    message: str
    remedy: Remedy | None = dataclasses.field(default=None, compare=False)

    def advising(self, text: str, option: str, value: object = None) -> "Note":
        """Return this warning with a remedy, whose text is added to the message."""
        return Note(self.code, f"{self.message} {text}", Remedy(text, option, value))

    def about(self, subject: str) -> "Note":
        """Return this warning with its subject, such as a station, in front."""
        return Note(self.code, f"{subject}: {self.message}", self.remedy)


def listed(numbers: Iterable[float], digits: int = 12) -> str:
    """Return the first few numbers, for a message."""
    first = [f"{number:.{digits}g}" for number in islice(numbers, 7)]
    return ", ".join(first[:6]) + (" and more" if len(first) > 6 else "")


def rounded(number: float) -> str:
    """Spell a number to four digits, with no exponent where people would write none."""
    return f"{float(f'{number:.4g}'):.10g}"
