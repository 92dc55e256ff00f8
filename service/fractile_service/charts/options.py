"""What a caller may choose about a chart."""

from dataclasses import dataclass

from fractile.errors import InputError

CHOICES = {"scale": ("linear", "log"), "axis": ("return_period", "aep")}
LONGEST_TITLE = 200


@dataclass(frozen=True)
class Look:
    """None leaves the choice to the chart."""

    title: str | None = None
    scale: str | None = None
    axis: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError("invalid_parameter", f"Set `{name}` to {' or '.join(choices)}.")
        if len(self.title or "") > LONGEST_TITLE:
            message = f"A `title` has at most {LONGEST_TITLE} characters."
            raise InputError("invalid_parameter", message)
