"""Charts of percentile residual life."""

from typing import Any

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source, grouped, ordered
from fractile_service.charts.panel import INK, Panel, colour, shape
from fractile_service.charts.scales import numbers
from fractile_service.charts.text import percent, spoken
from fractile_service.charts.thinning import kept, thinned

_AGE = {
    "age": "Age",
    "at_risk": "At risk",
    "value": "Residual life",
    "band": "Band",
    "lower": "Lower limit",
    "upper": "Upper limit",
}
_CONSTANT = {
    "probability": "Probability",
    "confidence": "Confidence",
    "constant": "λ",
    "constant_se": "Standard error",
}
_CURVES = ("value", "lower", "upper")


def residual_life(source: Source) -> Figure:
    """Curves if the rows hold every jump; at ages that the user chose, points and bars."""
    meta = source.meta
    level = meta["probability"]
    quantity = "Median residual life" if level == 0.5 else f"{level:g}-quantile of residual life"
    whole = meta.get("ages") is None

    def draw(name: str | None, rows: Rows) -> Panel:
        panel = Panel(
            axes.measured("Age", source.unit, nice=False, **({} if whole else {"padding": 10})),
            source.values("Residual life", numbers(rows, *_CURVES), usual="linear", from_zero=True),
        )
        bands = {band: ordered(own, "age") for (band,), own in grouped(rows, "band").items()}
        ends = {row["band"]: row["valid_to"] for row in source.table("bands", name)}
        for index, (band, own) in enumerate(bands.items()):
            label = f"{percent(meta.get('confidence') or 0)} band: {spoken(band)}"
            if whole:
                path = sawtooth(own, ends.get(band) if "bootstrap" in str(band) else None)
                panel.band(
                    path, "age", "lower", "upper", colour(index), label, shaded=len(bands) == 1
                )
            else:
                own, shift = thinned(own), 4 * index - 2 * (len(bands) - 1)
                panel.bars(own, "age", "lower", "upper", colour(index), label, shift=shift)
                alone = [row for row in own if row["upper"] is None]
                label = f"{label}, lower limit alone"
                panel.points(
                    alone, "age", "lower", colour(index), label, tips=_AGE, shape="triangle-up"
                )
        estimate = max(bands.values(), key=len)
        if whole:
            panel.line(sawtooth(estimate), "age", "value", INK, "Estimate")
            panel.hover(thinned(estimate), "age", "value", _AGE)
        else:
            panel.points(thinned(estimate), "age", "value", INK, "Estimate", tips=_AGE)
        if whole and len(drawn := kept(len(estimate))) < len(estimate):
            panel.notes.append(f"{len(drawn):,} of {len(estimate):,} jumps drawn.")
        if running := meta.get("censored_counts", {}).get(name, meta.get("censored_count")):
            panel.notes.append(f"Kaplan-Meier estimate, with {running:,} units still running.")
        return panel

    notes = [f"Of those that reach an age, {percent(level)} end within this much more time."]
    return source.each_series(quantity, notes, draw)


def sawtooth(rows: Rows, horizon: float | None = None) -> Rows:
    """The corners of the estimate and its limits, from rows at every jump.

    Between two observed values each is a constant less the age: it falls with slope −1, and
    then jumps. A lower limit stops at 0, and the limits end at the `horizon`. After the last row
    only the largest value is at risk, and the estimate falls to 0 there.
    """
    path = []
    for index in kept(len(rows)):
        row = rows[index]
        if row["value"] is None:
            continue
        age = row["age"]
        length = rows[index + 1]["age"] - age if index + 1 < len(rows) else row["value"]
        if horizon is not None:
            length = min(length, horizon - age)
        if length < 0:
            break
        kink = [row["lower"]] if 0 < (row["lower"] or 0) < length else []
        path += [_later(row, time) for time in (0.0, *kink, length)]
    return path


def _later(row: dict[str, Any], time: float) -> dict[str, Any]:
    fallen = {name: None if row[name] is None else max(row[name] - time, 0.0) for name in _CURVES}
    return {"age": row["age"] + time} | fallen


def band_constants(source: Source) -> Figure:
    spreads = [_spread(row["constant"], row["constant_se"]) for row in source.answer.rows]
    seen = numbers(source.answer.rows, "constant")
    axis = source.values("λ", seen, numbers(spreads, "low", "high"), usual="linear")
    panel = Panel(axes.probability("Probability of the residual-life quantile"), axis)
    groups = grouped(source.answer.rows, "confidence")
    levels = thinned(list(groups.items()), 24)
    for index, ((confidence,), rows) in enumerate(levels):
        rows = [
            row | _spread(row["constant"], row["constant_se"])
            for row in thinned(ordered(rows, "probability"), 120)
        ]
        ink, label = colour(index), f"{percent(confidence)} confidence"
        panel.line(rows, "probability", "constant", ink)
        panel.bars(rows, "probability", "low", "high", ink)
        panel.points(
            rows, "probability", "constant", ink, label, tips=_CONSTANT, shape=shape(index)
        )
    size = source.meta.get("sample_size")
    notes = [
        f"Samples of {size:,}." if size else "In the limit of large samples.",
        "Bars: ± 2 standard errors of the simulation.",
    ]
    if len(levels) < len(groups):
        notes.append(f"{len(levels)} of the {len(groups):,} confidences.")
    return source.figure("Constants of residual-life bands", notes, [panel])


def _spread(value: float | None, error: float | None) -> dict[str, float | None]:
    if value is None or error is None:
        return {"low": None, "high": None}
    return {"low": value - 2 * error, "high": value + 2 * error}
