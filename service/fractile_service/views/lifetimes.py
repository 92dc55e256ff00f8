"""Views of percentile residual life."""

from typing import Any

from fractile.choices import POINTWISE
from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.panel import BLUE, INK, Panel, colour, shape
from fractile_service.charts.rows import grouped, kept, numbers, ordered, thinned, with_limits
from fractile_service.charts.text import LIMITS, capitalised, percent, spoken, tooltip
from fractile_service.meta import Meta, SampleMeta
from fractile_service.views import sentences
from fractile_service.views.methods import BETA_PRODUCT, KAPLAN, MEEKER
from fractile_service.views.view import Chart, Method, View

_BANDS = "Csörgő and Viharos (1989), Confidence Bands for Percentile Residual Lifetimes"
_AGE = tooltip("age", "at_risk", "value", "band", *LIMITS, value="Residual life")
_CONSTANT = tooltip("probability", "confidence", "constant", "constant_se", constant="λ")
_CURVES = ("value", "lower", "upper")


class ConstantsMeta(Meta):
    sample_size: int | None


class LifeMeta(SampleMeta):
    probability: float
    ages: list[float] | None


def _residual_life(source: Source[LifeMeta]) -> Figure:
    """Draw curves if the rows hold every jump, and points with bars at ages that were chosen."""
    meta = source.meta
    level = meta.probability
    quantity = "Median residual life" if level == 0.5 else f"{level:g}-quantile of residual life"

    def draw(name: str | None, rows: Rows) -> Panel:
        if rows[0]["band"] == POINTWISE:
            return _pointwise(source, name, thinned(ordered(rows, "age")))
        whole = meta.ages is None
        panel = Panel(
            axes.measured("Age", meta.unit, nice=False, **({} if whole else {"padding": 10})),
            source.values("Residual life", numbers(rows, *_CURVES), usual="linear", from_zero=True),
        )
        bands = {band: ordered(each, "age") for (band,), each in grouped(rows, "band").items()}
        ends = {row["band"]: row["valid_to"] for row in source.table("bands", name)}
        for index, (band, band_rows) in enumerate(bands.items()):
            ink, label = colour(index), f"{percent(meta.confidence or 0)} band: {spoken(band)}"
            if whole:
                path = _sawtooth(band_rows, ends.get(band) if "bootstrap" in str(band) else None)
                panel.band(path, "age", ink, label, shaded=len(bands) == 1)
            else:
                band_rows, shift = thinned(band_rows), 4 * index - 2 * (len(bands) - 1)
                panel.bars(band_rows, "age", ink, label, shift=shift)
                alone = [row for row in band_rows if row["upper"] is None]
                label = f"{label}, lower limit alone"
                panel.points(alone, "age", "lower", ink, label, tips=_AGE, shape="triangle-up")
        estimate = max(bands.values(), key=len)
        if whole:
            panel.line(_sawtooth(estimate), "age", "value", INK, "Estimate")
            panel.hover(thinned(estimate), "age", "value", _AGE)
        else:
            panel.points(thinned(estimate), "age", "value", INK, "Estimate", tips=_AGE)
        if whole and len(drawn := kept(len(estimate))) < len(estimate):
            panel.notes.append(f"{len(drawn):,} of {len(estimate):,} jumps drawn.")
        if running := meta.of_series(name).censored_count:
            panel.notes.append(f"Kaplan-Meier estimate, with {running:,} units still running.")
        return panel

    notes = [f"Of those that reach an age, {percent(level)} end within this much more time."]
    return source.each_series(quantity, notes, draw)


def _pointwise(source: Source[LifeMeta], name: str | None, rows: Rows) -> Panel:
    meta, label = source.meta, f"{source.limits}, at each age"
    lives = numbers(rows, "value")
    axis = source.values(
        "Residual life", lives, (), numbers(rows, *LIMITS), usual="linear", from_zero=True
    )
    panel = Panel(axes.measured("Age", meta.unit, nice=False, padding=10), axis)
    estimate = capitalised(f"{spoken(meta.distribution)} fit") if meta.distribution else "Estimate"
    if meta.distribution and meta.ages is None and len(rows) > 1:
        panel.band(rows, "age", BLUE, label)
        panel.line(rows, "age", "value", INK)
    else:
        panel.bars(rows, "age", BLUE, label)
    panel.points(rows, "age", "value", INK, estimate, tips=_AGE)
    if running := meta.of_series(name).censored_count:
        panel.notes.append(f"With {running:,} censored lifetimes.")
    return panel


def _life_method(meta: LifeMeta) -> Method:
    start = f"At each age, the {meta.probability:g}-quantile of the remaining life is taken from"
    is_late = meta.late_count or meta.late_counts
    late = " Each unit counts from the age at which it came under watch." if is_late else ""
    if meta.distribution:
        fit = f"the {spoken(meta.distribution)} distribution, fitted by maximum likelihood"
        limits = (
            "; the confidence limits are from the profile likelihood" if meta.confidence else ""
        )
        return Method(f"{start} {fit}{limits}.{late}", [MEEKER])
    if is_late:
        return Method(f"{start} the units that reached it.{late}", [KAPLAN, BETA_PRODUCT])
    sources = [_BANDS, KAPLAN] if meta.censored_count or meta.censored_counts else [_BANDS]
    band = "a confidence band holds at all ages at once"
    return Method(f"{start} the units that reached it; {band}.", sources)


def _sawtooth(rows: Rows, horizon: float | None = None) -> Rows:
    """Return the corners of the estimate and its limits, from rows at every jump.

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


def _band_constants(source: Source[ConstantsMeta]) -> Figure:
    every = [with_limits(row, "constant", 2) for row in source.answer.rows]
    axis = source.values("λ", numbers(every, "constant"), numbers(every, *LIMITS), usual="linear")
    panel = Panel(axes.probability("Probability of the residual-life quantile"), axis)
    groups = grouped(every, "confidence")
    levels = thinned(list(groups.items()), 24)
    for index, ((confidence,), rows) in enumerate(levels):
        rows = thinned(ordered(rows, "probability"), 120)
        ink, label = colour(index), f"{percent(confidence)} confidence"
        panel.line(rows, "probability", "constant", ink)
        panel.bars(rows, "probability", ink)
        panel.points(
            rows, "probability", "constant", ink, label, tips=_CONSTANT, shape=shape(index)
        )
    size = source.meta.sample_size
    notes = [
        f"Samples of {size:,}." if size else "In the limit of large samples.",
        "Bars: ± 2 standard errors of the simulation.",
    ]
    if len(levels) < len(groups):
        notes.append(f"{len(levels)} of the {len(groups):,} confidences.")
    return source.figure("Constants of residual-life bands", notes, [panel])


RESIDUAL_LIFE = View(
    LifeMeta,
    _life_method,
    Chart(_residual_life),
    "Percentile residual life",
    sentences.remaining_life,
    headings=lambda meta: {"value": "Residual life"},
)
BAND_CONSTANTS = View(
    ConstantsMeta,
    Method(
        "Each constant is a quantile of the simulated supremum on which the band rests.", [_BANDS]
    ),
    Chart(_band_constants),
)
BAND_COVERAGE = View(
    Meta,
    Method(
        "Samples are drawn from a known distribution, and the bands that hold its residual life "
        "at every age are counted.",
        [_BANDS],
    ),
)
