"""An answer's `meta` as typed models, which charts and reports read and OpenAPI describes.

A model names only the keys that are read or promised. A key needs a default unless every release
has written it, since a stored result may be of an earlier one.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict

_FACTS = (
    "sample_size",
    "censored_count",
    "historic_count",
    "unrecorded_count",
    "late_count",
    "kind",
    "record",
    "station_name",
)


class MetaPart(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class RecordSpan(MetaPart):
    """The part of a dated record that was used."""

    first_year: int | None
    """The year of its first value."""
    last_year: int | None
    """The year of its last value."""
    left_out: int
    """How many values the choice of years, months and flags left out."""


class Upload(MetaPart):
    """What is needed to repeat a call with a file."""

    sha256: str | None
    """Of the file. Null where the command read several."""
    options: dict[str, Any]
    """The reading options that were sent."""


class PriorInForce(MetaPart):
    """A normal prior on the shape."""

    mean: float
    """The shape that is expected."""
    sd: float
    """Its standard deviation."""


class ParentInForce(MetaPart, extra="allow"):
    """A known distribution. The other members are its parameters."""

    distribution: str
    """The family."""


class SharedOptions(MetaPart):
    """Options of several operations. The default holds for an operation that lacks the option."""

    unit: str | None = None
    """As it was sent, or as the file gives it."""
    distribution: str | None = None
    method: str | None = None
    interval: str | None = None
    tail: str = "upper"
    sides: str = "both"
    simulations: int | None = None
    seed: int | None = None
    year_start_month: int = 1
    confidence: float | None = None
    calibrate: bool = False
    allowance: float | None = None
    shape_prior: PriorInForce | str | None = None
    """The prior of a posterior; a name or null where it used none, or several."""
    mirror: bool = False
    positions: str | float | None = None
    period: str = "annual"
    extract: bool = False
    window_days: int = 1
    duration: str | None = None
    statistic: str = "mean"
    months: list[int] | None = None
    exclude_flags: list[str] | None = None
    exclude_years: list[int] | None = None


class Meta(SharedOptions):
    """The keys that any answer has. An operation's view may add further ones."""

    by_series: ClassVar[Mapping[str, str | None]] = {}
    """Each key that holds a fact for each series, with the key of that fact for a lone sample.
    None means that the fact is an object, whose members are such keys."""

    version: str
    """The version of Fractile that computed the answer."""

    @property
    def has_design_levels(self) -> bool:
        return self.method in ("predictive", "regional_predictive")


class SampleMeta(Meta):
    """Of an operation that takes a sample: which values were used, and the file that held them."""

    by_series: ClassVar[Mapping[str, str | None]] = {f"{fact}s": fact for fact in _FACTS}

    sample_size: int | None = None
    """How many values were used."""
    sample_sizes: dict[str, int] | None = None
    """The same for each of several series."""
    censored_count: int | None = None
    """How many of them are censored, if any are."""
    censored_counts: dict[str, int] | None = None
    """The same for each of several series."""
    historic_count: int | None = None
    """How many of them are historic peaks, if the record has perception thresholds."""
    historic_counts: dict[str, int] | None = None
    """The same for each of several series."""
    unrecorded_count: int | None = None
    """How many of them are years known only to lie below a perception threshold."""
    unrecorded_counts: dict[str, int] | None = None
    """The same for each of several series."""
    late_count: int | None = None
    """How many of them are of units that came under watch late, if any are."""
    late_counts: dict[str, int] | None = None
    """The same for each of several series."""
    kind: str | None = None
    """`lifetimes`, `lab_results` or `sample`, for values that are not taken as annual extremes."""
    kinds: dict[str, str] | None = None
    """The same for each of several series."""
    record: RecordSpan | None = None
    """The years that were used, if the values are dated."""
    records: dict[str, RecordSpan] | None = None
    """The same for each of several series."""
    format: str | None = None
    """The format in which a file was read."""
    archive: str | None = None
    """`gzip` or `zip`, if the file was packed."""
    member: str | None = None
    """The file of a zip archive that was read."""
    sheet: str | None = None
    """The sheet of a workbook that was read."""
    column: str | list[str] | None = None
    """The column or columns of a file that gave the values."""
    time_column: str | None = None
    """The columns of a file that gave the times."""
    station: str | None = None
    """The station that a file names, if it holds one."""
    station_name: str | None = None
    """Its name, if the file's header gives one."""
    station_names: dict[str, str] | None = None
    """The same for each of several series."""
    columns: dict[str, str] | None = None
    """The role of each column of a file."""
    files: dict[str, str] | None = None
    """The file of each series, where the command read several."""
    upload: Upload | None = None
    """For a file: its checksum, and the reading options."""

    @property
    def are_samples(self) -> bool:
        """Whether no series is taken as annual extremes."""
        return bool(self.kind) or len(self.kinds or ()) == len(self.sample_sizes or [None])

    @property
    def are_lifetimes(self) -> bool:
        kinds = [self.kind] if self.kind else (self.kinds or {}).values()
        return self.are_samples and set(kinds) == {"lifetimes"}

    def of_series(self, name: str | None) -> Self:
        """Return this with the facts of one series under the keys of a lone sample."""
        if name is None:
            return self
        facts: dict[str, Any] = {"station": name}
        for key, lone_key in self.by_series.items():
            if name in (of_each := getattr(self, key) or {}):
                facts |= {lone_key: of_each[name]} if lone_key else of_each[name]
        return self.model_copy(update=facts)


class FitMeta(SampleMeta):
    """Of an operation that fits one distribution to each series."""

    by_series: ClassVar = {
        **SampleMeta.by_series,
        **{f"{fact}s": fact for fact in ("method", "interval", "distribution", "mirror")},
    }

    methods: dict[str, str] | None = None
    """The method of each series whose record has changed the usual one."""
    intervals: dict[str, str] | None = None
    """How the confidence limits of each such series were found."""
    distributions: dict[str, str] | None = None
    """The family of each series for which it was chosen from the record."""
    mirrors: dict[str, bool] | None = None
    """Whether the fit of each such series is mirrored."""
