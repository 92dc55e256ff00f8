"""Views of the empirical distribution."""

import numpy as np

from fractile import quantiles
from fractile.records.record import Record
from fractile.sample.observations import observations_of
from fractile_service.answer import Rows, rows_of
from fractile_service.charts import axes, subjects
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.observations import draw_observations
from fractile_service.charts.panel import BLUE, GREEN, VERMILION, Panel
from fractile_service.charts.rows import kept, numbers, ordered, thinned, thinning_note
from fractile_service.charts.text import LIMITS, percent, spoken, tooltip
from fractile_service.meta import SampleMeta
from fractile_service.views import sentences
from fractile_service.views.methods import BETA_PRODUCT, KAPLAN, RANKS
from fractile_service.views.view import Chart, Method, View

_OBSERVATION = tooltip("value", "year", "rank", "probability")
_QUANTILE = tooltip(
    "probability", "value", *LIMITS, "coverage", "clamped", "verdict", value="Quantile"
)
_POSITION = _OBSERVATION | tooltip("return_period", "probability_lower", "probability_upper")


def _quantiles(source: Source[SampleMeta]) -> Figure:
    """Draw the sample at m/(n + 1) with pointwise limits, and the quantiles asked for."""

    def draw(name: str | None, rows: Rows) -> Panel:
        observed = _observed(source.samples[name]) if name in source.samples else []
        levels = numbers(rows, "value", "bound", "upper_bound", "lower", "upper", "standard")
        axis = source.values("Value", numbers(observed, "value"), levels)
        panel = Panel(axes.probability(), axis)
        if observed:
            _draw_sample(panel, source, source.samples[name], observed)
        ends = [
            {"standard": e, "probability": p} for e in numbers(rows[:1], "standard") for p in (0, 1)
        ]
        panel.line(ends, "probability", "standard", GREEN, "Standard")
        rows = thinned(ordered(rows, "probability"))
        panel.bars(rows, "probability", VERMILION)
        size = 110 if len(rows) <= 30 else 30
        left, right = (
            [row for row in rows if row.get("censoring") == e] for e in ("left", "right")
        )
        between = [row for row in rows if row.get("censoring") == "interval"]
        left += [row | {"bound": row["upper_bound"]} for row in between]
        given = [row for row in rows if row["value"] is not None]
        within, beyond = ([row for row in given if row["clamped"] == e] for e in (False, True))
        for marked, y, label, shape in (
            (left, "bound", "Quantile at or below this", "triangle-down"),
            (right + between, "bound", "Quantile at or above this", "triangle-up"),
            (within, "value", "Quantiles asked for", "diamond"),
            (beyond, "value", "Beyond the sample: its extreme stands in", "cross"),
        ):
            panel.points(
                marked, "probability", y, VERMILION, label, tips=_QUANTILE, shape=shape, size=size
            )
        return panel

    return source.each_series("Sample quantiles", [f"Method: {source.meta.method}."], draw)


def _observed(record: Record) -> Rows:
    every, places = observations_of(record, "weibull", "upper").columns(), kept(record.size)
    names = ("rank", "probability", "value", "kind", "year", "lower", "upper")
    columns = {name: every[name] for name in names if every.get(name) is not None}
    return rows_of({name: e[places] if np.ndim(e) else e for name, e in columns.items()})


def _draw_sample(panel: Panel, source: Source[SampleMeta], record: Record, observed: Rows) -> None:
    places = np.array(kept(record.size))
    if (confidence := source.meta.confidence) is not None:
        positions = ((places + 1) / (record.size + 1)).tolist()
        grid = np.union1d(thinned(positions, 120), np.linspace(0, 1, 201)[1:-1])
        pointwise = quantiles(record, grid, confidence=confidence, sides=source.meta.sides)
        limits = rows_of({"probability": grid, "lower": pointwise.lower, "upper": pointwise.upper})
        panel.band(limits, "probability", BLUE, f"{source.limits}, pointwise")
    label = (
        "Observations" if record.bounds or record.has_late_entry else "Observations, at m/(n + 1)"
    )
    draw_observations(panel, observed, "probability", "value", label, _OBSERVATION)
    panel.notes += thinning_note(len(places), record.size)


def _plotting_positions(source: Source[SampleMeta]) -> Figure:
    def draw(_: str | None, rows: Rows) -> Panel:
        drawn = thinned(ordered(rows, "value"))
        panel = Panel(source.values("Value", numbers(drawn, "value")), axes.probability())
        if panel.x.is_log and (zeros := sum(row["value"] == 0 for row in rows)):
            panel.notes.append(f"Not drawn: {zeros:,} at 0.")
        drawn = [row for row in drawn if panel.x.holds(row["value"])]
        label = f"{source.limits} of each probability"
        limits = [row | {end: row[f"probability_{end}"] for end in LIMITS} for row in drawn]
        panel.band(limits, "value", BLUE, label)
        draw_observations(panel, drawn, "value", "probability", "Observations", _POSITION)
        panel.notes += thinning_note(len(drawn), len(rows))
        return panel

    notes = [f"Positions: {source.meta.positions}."]
    of = f" of {subjects.extremes(source.meta, plural=True)}" if source.meta.extract else ""
    return source.each_series(f"Empirical distribution{of}", notes, draw)


def _quantiles_method(meta: SampleMeta) -> Method:
    sentence = f"Quantiles are taken from the ranked values by the definition {spoken(meta.method)}"
    sources = [RANKS, "Hyndman and Fan (1996), The American Statistician 50"]
    if meta.confidence:
        sentence += f", with distribution-free {percent(meta.confidence)} confidence limits"
    if meta.censored_count or meta.censored_counts:
        sentence += "; non-detects and suspensions count by their bounds"
        sources += [KAPLAN, "Hirsch and Stedinger (1987), Water Resources Research 23"]
        sources.append("Brookmeyer and Crowley (1982), Biometrics 38")
        sources.append(BETA_PRODUCT)
    if meta.late_count or meta.late_counts:
        sentence += "; each unit counts from the age at which it came under watch"
    return Method(f"{sentence}.", sources)


QUANTILES = View(
    SampleMeta,
    _quantiles_method,
    Chart(_quantiles, needs_samples=True),
    "Sample quantiles",
    sentences.percentile,
)
PLOTTING_POSITIONS = View(
    SampleMeta,
    lambda meta: Method(
        f"Each ranked value gets its probability by the plotting position {meta.positions}.",
        [RANKS],
    ),
    Chart(_plotting_positions),
    is_observed=True,
    lists_record=True,
)
