"""What a chart is drawn from, and the whole figure: its titles, panels and style."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

from fractile.records.record import Record
from fractile_service.answer import Answer, Rows
from fractile_service.charts import axes, subjects
from fractile_service.charts.options import Look
from fractile_service.charts.panel import INK, Panel
from fractile_service.charts.rows import grouped
from fractile_service.charts.text import lines, percent
from fractile_service.meta import Meta, SampleMeta

M_co = TypeVar("M_co", bound=Meta, covariant=True)

_WIDTH, _HEIGHT, _STACKED_HEIGHT = 640, 360, 240

_CONFIG = {
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "view": {"stroke": "#bbbbbb"},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 16,
        "offset": 10,
        "subtitleColor": "#555555",
        "subtitleFontSize": 12,
        "subtitlePadding": 5,
    },
    "axis": {
        "gridColor": "#e8e8e8",
        "labelFlush": False,
        "labelFontSize": 12,
        "labelOverlap": "greedy",
        "labelSeparation": 6,
        "titleFontSize": 13,
        "titleFontWeight": "normal",
        "titleLimit": 380,
        "titlePadding": 8,
    },
    "axisX": {"tickCount": 10},
    "legend": {
        "columnPadding": 44,  # An SVG may be shown in a wider font than it was measured in.
        "columns": 2,
        "labelFontSize": 12,
        "labelLimit": 300,
        "labelOffset": 9,
        "orient": "bottom",
        "rowPadding": 4,
        "symbolLimit": 0,
        "symbolSize": 130,
        "symbolStrokeWidth": 0,
    },
}


@dataclass(frozen=True)
class Source(Generic[M_co]):
    answer: Answer
    """Without the null rows of the series that failed."""
    meta: M_co
    samples: Mapping[str | None, Record]
    """The values that the answer does not repeat, by series."""
    look: Look
    is_in_report: bool = False

    @property
    def most_panels(self) -> int:
        return 20 if self.is_in_report else 8

    @property
    def limits(self) -> str:
        """What to call the confidence limits."""
        return f"{percent(self.meta.confidence or 0)} confidence limits"

    def table(self, name: str, series: Hashable) -> Rows:
        return [row for row in self.answer.tables.get(name, []) if row.get("series") == series]

    def parameters(self, series: Hashable) -> dict[str, Any]:
        return {row["parameter"]: row["value"] for row in self.table("parameters", series)}

    def values(
        self,
        title: str,
        *numbers: Sequence[float],
        usual: str | None = None,
        from_zero: bool = False,
    ) -> axes.Axis:
        """A `value_axis` in the unit of the sample, with its `usual` scale unless one is chosen."""
        title = axes.measured(title, self.meta.unit).title
        return axes.value_axis(title, self.look.scale or usual, *numbers, from_zero=from_zero)

    def frequency(self, usual: str = "return_period") -> axes.Axis:
        """An axis whose numbers are return periods."""
        if (self.look.axis or usual) == "return_period":
            return axes.return_period()
        return axes.annual_probability(self.meta.tail, self.meta.period == "recurrence")

    def each_series(
        self: "Source[SampleMeta]",
        title: str,
        notes: Sequence[str],
        draw: Callable[[Any, Rows], Panel],
    ) -> "Figure":
        """A figure with one panel a series, drawn from its name and rows."""
        series = grouped(self.answer.rows, "series")
        for row in self.answer.tables.get("censored", []):
            series.setdefault((row["series"],), [])
        panels = []
        for (name,), rows in islice(series.items(), self.most_panels):
            panels.append(panel := draw(name, rows))
            panel.title = subjects.station(self.meta.of_series(name))
            if self.meta.unit is None and rows and (unit := rows[0].get("unit")):
                panel.notes.append(f"Unit: {unit}.")
            panel.notes += panel.y.notes
            if len(series) > 1:
                panel.notes += self._warnings(name)
        names, failures = [name for (name,) in series], self.answer.failures()
        blank = [name for name, panel in zip(names, panels, strict=False) if panel.empty]
        notes = [*notes, *subjects.selection(self.meta)]
        if (blank or failures) and (sent := len(names) + len(failures)) > 1:
            notes.append(f"{len(panels) - len(blank)} of {sent:,} series are drawn.")
        elif len(names) > self.most_panels:
            notes.append(f"The first {self.most_panels} of {len(names):,} series.")
        if len(names) > self.most_panels and not self.is_in_report:
            notes.append("Set station to draw another.")
        for name in blank:
            notes += [f"Nothing to draw for {name}.", *self._warnings(name)]
        notes += [] if self.is_in_report else subjects.failed(failures)
        return self.figure(title, notes, panels, *(names if len(names) == 1 else ()))

    def figure(
        self, title: str, notes: Sequence[str], panels: Sequence[Panel], *series: str | None
    ) -> "Figure":
        """Return the figure with its warnings named, since a picture travels without its answer."""
        notes, panels = [*notes, *self._warnings(None, *series)], [e for e in panels if not e.empty]
        return Figure(title, notes, panels, self.look.title)

    def _warnings(self, *series: str | None) -> list[str]:
        codes = (each["code"] for each in self.answer.warnings if each["series"] in series)
        names = dict.fromkeys(code.replace("_", " ") for code in codes)
        return [f"Warnings: {', '.join(names)}."] if names else []


@dataclass(frozen=True)
class Figure:
    title: str
    notes: Sequence[str]
    panels: Sequence[Panel]
    chosen_title: str | None = None
    """The caller's title, below which `title` then stands."""

    def specification(self) -> dict[str, Any]:
        frame = {
            "$schema": "https://vega.github.io/schema/vega-lite/v6.json",
            "description": self.title,
            "background": "white",
            "padding": 12,
            "config": _CONFIG,
        }
        if len(self.panels) == 1:
            (panel,) = self.panels
            title = f"{self.title}: {panel.title}" if panel.title else self.title
            heading = self._heading(title, [*panel.notes, *self.notes])
            return frame | {"title": heading, "width": _WIDTH, "height": _HEIGHT} | panel.view()
        views = []
        for panel in self.panels:
            heading = _heading(panel.title or "", panel.notes) | {"fontSize": 14}
            size = {"width": _WIDTH, "height": _STACKED_HEIGHT}
            views.append({"title": heading, **size, **panel.view()})
        return frame | {
            "title": self._heading(self.title, self.notes),
            "vconcat": views,
            "spacing": 28,
            "resolve": {"scale": {"color": "independent", "shape": "independent"}},
        }

    def _heading(self, title: str, notes: Sequence[str]) -> dict[str, Any]:
        if self.chosen_title:
            return _heading(self.chosen_title, [f"{title}.", *notes])
        return _heading(title, notes)


def _heading(title: str, notes: Sequence[str]) -> dict[str, Any]:
    heading = {"text": lines(title, 76) or [""]}
    return heading | {"subtitle": lines(" ".join(notes), 112)} if notes else heading
