"""What a caller may choose about a chart."""

from dataclasses import dataclass

from fractile.errors import InputError

CHOICES = {"scale": ("linear", "log"), "axis": ("return_period", "aep")}
LONGEST_TITLE = 200
WITH_AXIS = ("bulletin-17c", "fits", "peaks-over-threshold", "return-levels")


@dataclass(frozen=True)
class Look:
    """None leaves the choice to the chart."""

    title: str | None = None
    scale: str | None = None
    axis: str | None = None

    def checked(self, operation: str) -> "Look":
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError("invalid_parameter", f"Set `{name}` to {' or '.join(choices)}.")
        if len(self.title or "") > LONGEST_TITLE:
            message = f"A `title` has at most {LONGEST_TITLE} characters."
            raise InputError("invalid_parameter", message)
        if self.axis and operation not in WITH_AXIS:
            message = f"`axis` is for the charts of {', '.join(WITH_AXIS)}. Leave it out."
            raise InputError("invalid_parameter", message)
        return self
