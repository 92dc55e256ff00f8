"""What a caller may choose about a chart or a report."""

from dataclasses import dataclass

from fractile.errors import InputError

CHOICES = {"scale": ("linear", "log"), "axis": ("return_period", "aep")}
LONGEST = {"title": 200, "author": 200, "project": 200, "notes": 2000}


@dataclass(frozen=True)
class Look:
    """None leaves the choice to the chart."""

    title: str | None = None
    scale: str | None = None
    axis: str | None = None
    author: str | None = None
    project: str | None = None
    notes: str | None = None

    @property
    def cover(self) -> dict[str, str]:
        """What a report says under its title."""
        given = {"Project": self.project, "Author": self.author, "Notes": self.notes}
        return {label: text for label, text in given.items() if text}

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError("invalid_parameter", f"Set `{name}` to {' or '.join(choices)}.")
        for name, most in LONGEST.items():
            if len(getattr(self, name) or "") > most:
                raise InputError("invalid_parameter", f"`{name}` has at most {most:,} characters.")
