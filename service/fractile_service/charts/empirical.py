"""Charts of the empirical distribution."""

import numpy as np

from fractile.records.record import Record
from fractile.sample.observations import observations_of
from fractile.sample.quantiles import quantiles as sample_quantiles
from fractile_service.answer import Rows, rows_of
from fractile_service.charts import axes, subjects
from fractile_service.charts.figure import Figure, Source, ordered, thinning_note
from fractile_service.charts.observations import draw_observations
from fractile_service.charts.panel import BLUE, VERMILION, Panel
from fractile_service.charts.scales import numbers
from fractile_service.charts.thinning import kept, thinned

_OBSERVATION = {"value": "Value", "year": "Year", "rank": "Rank", "probability": "Probability"}
_QUANTILE = {
    "probability": "Probability",
    "value": "Quantile",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "coverage": "Coverage",
    "clamped": "Beyond the sample",
}
_POSITION = _OBSERVATION | {
    "return_period": "Return period",
    "probability_lower": "Lower limit",
    "probability_upper": "Upper limit",
}


def quantiles(source: Source) -> Figure:
    """The sample at m/(n + 1) with pointwise limits, and the quantiles asked for."""

    def draw(name: str | None, rows: Rows) -> Panel:
        observed = _observed(source.samples[name]) if name in source.samples else []
        asked = numbers(rows, "value", "bound", "lower", "upper")
        panel = Panel(axes.probability(), source.values("Value", numbers(observed, "value"), asked))
        if observed:
            _draw_sample(panel, source, source.samples[name], observed)
        rows = thinned(ordered(rows, "probability"))
        panel.bars(rows, "probability", "lower", "upper", VERMILION)
        size = 110 if len(rows) <= 30 else 30
        hidden = [row for row in rows if row["bound"] is not None]
        side = hidden[0]["censoring"] if hidden else None
        label, shape = ("below", "triangle-down") if side == "left" else ("above", "triangle-up")
        panel.points(
            hidden,
            "probability",
            "bound",
            VERMILION,
            f"Quantile at or {label} this",
            tips=_QUANTILE,
            shape=shape,
            size=size,
        )
        for clamped, label, shape in (
            (False, "Quantiles asked for", "diamond"),
            (True, "Beyond the sample: its extreme stands in", "cross"),
        ):
            chosen = [row for row in rows if row["clamped"] == clamped]
            panel.points(
                chosen,
                "probability",
                "value",
                VERMILION,
                label,
                tips=_QUANTILE,
                shape=shape,
                size=size,
            )
        return panel

    return source.each_series("Sample quantiles", [f"Method: {source.meta['method']}."], draw)


def _observed(record: Record) -> Rows:
    every, places = observations_of(record, "weibull", "upper").columns(), kept(record.size)
    names = ("rank", "probability", "value", "kind", "year")
    own = {name: every[name] for name in names if every.get(name) is not None}
    return rows_of({name: e[places] if np.ndim(e) else e for name, e in own.items()})


def _draw_sample(panel: Panel, source: Source, record: Record, observed: Rows) -> None:
    places = np.array(kept(record.size))
    if (confidence := source.meta.get("confidence")) is not None:
        positions = ((places + 1) / (record.size + 1)).tolist()
        grid = np.union1d(thinned(positions, 120), np.linspace(0, 1, 201)[1:-1])
        found = sample_quantiles(record, grid, confidence=confidence, sides=source.meta["sides"])
        limits = rows_of({"probability": grid, "lower": found.lower, "upper": found.upper})
        panel.band(limits, "probability", "lower", "upper", BLUE, f"{source.limits}, pointwise")
    label = "Observations" if record.bounds else "Observations, at m/(n + 1)"
    draw_observations(panel, observed, "probability", "value", label, _OBSERVATION)
    panel.notes += thinning_note(len(places), record.size)


def plotting_positions(source: Source) -> Figure:
    def draw(_: str | None, rows: Rows) -> Panel:
        drawn = thinned(ordered(rows, "value"))
        panel = Panel(source.values("Value", numbers(drawn, "value")), axes.probability())
        if panel.x.is_log and (zeros := sum(row["value"] == 0 for row in rows)):
            panel.notes.append(f"Not drawn: {zeros:,} at 0.")
        drawn = [row for row in drawn if panel.x.holds(row["value"])]
        label = f"{source.limits} of each probability"
        panel.band(drawn, "value", "probability_lower", "probability_upper", BLUE, label)
        draw_observations(panel, drawn, "value", "probability", "Observations", _POSITION)
        panel.notes += thinning_note(len(drawn), len(rows))
        return panel

    notes = [f"Positions: {source.meta['positions']}."]
    of = f" of {subjects.extremes(source.meta, plural=True)}" * source.meta.get("extract", False)
    return source.each_series(f"Empirical distribution{of}", notes, draw)
