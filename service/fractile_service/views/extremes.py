"""Views of annual extremes, of the distributions fitted to them, and of exceedance."""

import math
from itertools import pairwise

from fractile_service.answer import Rows
from fractile_service.charts import axes, subjects
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.observations import caption_years, draw_observations
from fractile_service.charts.panel import BLUE, COLOURS, VERMILION, Panel, colour
from fractile_service.charts.rows import grouped, numbers, ordered, thinned, thinning_note
from fractile_service.charts.text import LIMITS, capitalised, percent, spoken, tooltip
from fractile_service.meta import FitMeta, ParentInForce, SampleMeta
from fractile_service.views import sentences
from fractile_service.views.levels import (
    draw_allowance,
    draw_calibrated,
    fit_label,
    level_name,
    level_tips,
    promise_notes,
)
from fractile_service.views.methods import COLES, RANKS, estimator_sources, fit_method
from fractile_service.views.view import Chart, Method, View

_OBSERVATION = tooltip("value", "year", "rank", "probability", "return_period", value="Observed")
_CANDIDATE = tooltip("fit", "probability", "value", value="Quantile")
_YEAR = tooltip("year", "time", "value", "coverage")
_MAX_CANDIDATES = 2 * len(COLOURS)


class FitsMeta(SampleMeta):
    methods: list[str]


class ExtremesMeta(SampleMeta):
    min_coverage: float


def _sample(meta: SampleMeta) -> str:
    return "the sample" if meta.are_samples else f"the {subjects.extremes(meta, plural=True)}"


def _levels_title(meta: SampleMeta) -> str:
    if meta.are_samples:
        return "Fitted quantiles"
    if subjects.low_flow_name(meta, 10):
        return f"Low flows from {subjects.extremes(meta, plural=True)}"
    return f"{level_name(meta)}s of {subjects.extremes(meta, plural=True)}"


def _with_low_flow_names(rows: Rows, meta: SampleMeta) -> Rows:
    return [
        {"low_flow": subjects.low_flow_name(meta, row["return_period"] or 0.5)} | row
        for row in rows
    ]


def _return_levels(source: Source[FitMeta]) -> Figure:
    """Draw the levels with the table `curve`, or without one as a line through the rows."""
    meta = source.meta

    def draw(name: str | None, rows: Rows) -> Panel:
        station, is_annual = meta.of_series(name), rows[0]["return_period"] is not None
        across = "return_period" if is_annual else "probability"
        rows = thinned(ordered(rows, across))
        curve = ordered(source.table("curve", name), across) or rows
        seen = numbers(source.table("observations", name), "value")
        rare = rows + [row for row in curve if not is_annual or row["return_period"] >= 2]
        levels, limits = (
            numbers(rare, "value", "calibrated_value", "value_with_allowance"),
            numbers(rare, *LIMITS),
        )
        panel = Panel(
            source.frequency() if is_annual else axes.paper(gumbel=False),
            source.values(level_name(station) if is_annual else "Value", seen, levels, limits),
        )
        panel.band(curve, across, BLUE, f"{source.limits} ({station.interval})")
        label = fit_label(station)
        if len(source.parameters(name)) <= 1:
            label = "From the share of dry years"
        panel.line(curve, across, "value", BLUE, label)
        if len(curve) == 1:
            panel.bars(rows, across, BLUE)
        draw_calibrated(panel, station, curve, rows, across)
        draw_allowance(panel, station, rows, across)
        panel.points(rows, across, "value", BLUE, tips=level_tips(station), shape="diamond")
        _draw_observations(panel, source, name, across)
        return panel

    is_annual = any(row["return_period"] for row in source.answer.rows)
    title = _levels_title(meta) if is_annual else "Fitted quantiles"
    return source.each_series(title, promise_notes(meta) if is_annual else [], draw)


def _draw_observations(
    panel: Panel, source: Source[SampleMeta], series: str | None, against: str
) -> None:
    drawn = thinned(ordered(source.table("observations", series), "value"))
    size = 24 if len(drawn) <= 100 else 14
    draw_observations(panel, drawn, against, "value", "Observations", _OBSERVATION, size)
    caption_years(panel, drawn, against, source.meta.tail)
    station = source.meta.of_series(series)
    unrecorded = station.unrecorded_count or 0
    panel.notes += thinning_note(len(drawn), (station.sample_size or 0) - unrecorded)
    if unrecorded:
        panel.notes.append(f"The fit also counts {unrecorded:,} years below a threshold.")


def _fits(source: Source[FitsMeta]) -> Figure:
    """Draw the candidates that follow the observations best, on probability paper."""
    families = {row["distribution"] for row in source.answer.rows}
    across, paper = "probability", axes.paper(gumbel=bool(families & {"gumbel", "gev"}))
    if source.look.axis:
        across, paper = "return_period", source.frequency()
    is_low = source.meta.tail == "lower"

    def draw(name: str | None, rows: Rows) -> Panel:
        observations = source.table("observations", name)
        points = [
            row | {"return_period": 1 / (row["probability"] if is_low else 1 - row["probability"])}
            for row in source.table("curve", name)
        ]
        curves = grouped(points, "distribution", "method")
        ranked = sorted(rows, key=_misfit)
        fitted = [key for row in ranked if (key := (row["distribution"], row["method"])) in curves]
        drawn = {key: ordered(curves[key], "probability") for key in fitted[:_MAX_CANDIDATES]}
        seen = numbers(observations, "value")
        panel = Panel(paper, source.values("Value", seen, _near(seen, numbers(points, "value"))))
        for index, ((family, method), curve) in enumerate(drawn.items()):
            label = capitalised(f"{spoken(family)} by {spoken(method)}")
            dashed = index >= len(COLOURS)
            panel.line(curve, across, "value", colour(index), label, dashed=dashed)
            panel.hover([row | {"fit": label} for row in curve], across, "value", _CANDIDATE)
        _draw_observations(panel, source, name, across)
        if len(drawn) < len(fitted):
            panel.notes.append(f"The best {len(drawn)} of {len(fitted)} fits.")
        return panel

    of = f" of {subjects.extremes(source.meta, plural=True)}" if source.meta.extract else ""
    notes = ["Listed by Anderson–Darling, or by AIC where there is none; best first."]
    return source.each_series(f"Fitted distributions{of}", notes, draw)


def _misfit(row: dict[str, float | None]) -> tuple[int, float]:
    if (statistic := row["anderson_darling"]) is not None:
        return 0, statistic
    return 1, math.inf if row["aic"] is None else row["aic"]


def _near(seen: list[float], fitted: list[float]) -> list[float]:
    """Return the ends of the fits, but no wild tail that would press the observations flat."""
    if not seen or not fitted:
        return []
    low, high = min(seen), max(seen)
    floor = low / 2 if low >= 0 else -math.inf
    return [max(min(fitted), low - (high - low) / 4, floor), min(max(fitted), 2 * high - low)]


def _annual_extremes(source: Source[ExtremesMeta]) -> Figure:
    """Draw the extremes by year, on a line that breaks at a year with no value."""
    kind = capitalised(subjects.extremes(source.meta))

    def draw(name: str | None, rows: Rows) -> Panel:
        panel = Panel(axes.counted("Year", "d"), source.values(kind, numbers(rows, "value")))
        rows = ordered(rows, "year")
        path = rows[:1]
        for before, row in pairwise(rows):
            gap = [{"year": row["year"] - 1}] if row["year"] > before["year"] + 1 else []
            path += [*gap, row]
        panel.line(path, "year", "value", BLUE)
        drawn = thinned(ordered(rows, "value"))
        panel.points(drawn, "year", "value", BLUE, kind, tips=_YEAR)
        excluded = thinned(source.table("excluded", name))
        panel.foot(excluded, "year", VERMILION, "Year left out", {"year": "Year", "reason": "Why"})
        panel.notes += thinning_note(len(rows), len(rows), "years")
        return panel

    return source.each_series(capitalised(subjects.extremes(source.meta, plural=True)), [], draw)


class ExceedanceMeta(FitMeta):
    parent: ParentInForce | None


def _exceedance_method(meta: ExceedanceMeta) -> Method:
    if meta.parent:
        family = spoken(meta.parent.distribution)
        return Method(f"Each value is looked up in the given {family} distribution.", [COLES])
    if meta.distribution:
        return fit_method(meta, "the sample")
    sentence = "Each value's probability is interpolated between the sample's plotting positions."
    limits = ["Clopper and Pearson (1934), Biometrika 26"] if meta.confidence else []
    return Method(sentence, [RANKS, *limits])


def _exceedance_rows(rows: Rows, meta: ExceedanceMeta) -> Rows:
    """Keep one pair of limits: the return period's, or else that of the probability shown."""
    shown = "probability" if meta.tail == "lower" else "exceedance_probability"
    hidden = {"probability", "exceedance_probability"} - ({shown} if meta.are_samples else set())
    return [row | {f"{name}_{end}": None for name in hidden for end in LIMITS} for row in rows]


def _exceedance_headings(meta: ExceedanceMeta) -> dict[str, str]:
    if not meta.are_lifetimes:
        return {}
    limits = {f"exceedance_probability_{end}": capitalised(end) for end in LIMITS}
    return {"value": "Age", "exceedance_probability": "Reliability"} | limits


def _exceedance_title(meta: ExceedanceMeta) -> str:
    if meta.are_lifetimes:
        return "Reliability at an age"
    return "Probabilities of given values" if meta.are_samples else ""


EXCEEDANCE = View(
    ExceedanceMeta,
    _exceedance_method,
    heading=_exceedance_title,
    finding=sentences.rarity,
    report_rows=_exceedance_rows,
    headings=_exceedance_headings,
)


RETURN_LEVELS = View(
    FitMeta,
    lambda meta: fit_method(meta, _sample(meta)),
    Chart(_return_levels, {"curve": True}, takes_axis=True),
    _levels_title,
    sentences.level,
    lists_record=True,
    report_rows=_with_low_flow_names,
)
FITS = View(
    FitsMeta,
    lambda meta: Method(
        f"Each distribution is fitted by {' and '.join(map(spoken, meta.methods))}, and "
        "compared by its likelihood, its Anderson–Darling statistic and its probability plot.",
        estimator_sources(meta.methods),
    ),
    Chart(_fits, takes_axis=True),
    "Fitted distributions",
    sentences.best_fit,
    lists_record=True,
)
ANNUAL_EXTREMES = View(
    ExtremesMeta,
    lambda meta: Method(
        f"The {subjects.extremes(meta)} is taken from each year that has values on at least "
        f"{percent(meta.min_coverage)} of its days, or that holds a great extreme.",
        [COLES],
    ),
    Chart(_annual_extremes),
    is_observed=True,
)
