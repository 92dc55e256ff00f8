"""An answer in a sentence, with which its report opens. Each is about one series."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fractile_service.answer import Answer, Rows
from fractile_service.charts import subjects
from fractile_service.charts.text import percent, rounded, spoken, supported
from fractile_service.meta import Meta, SampleMeta

Row = Mapping[str, Any]


class Estimate(NamedTuple):
    """A sentence about one figure, of which a network's report gives the range."""

    subject: str
    row: Row
    further: str = ""

    def sentence(self, meta: Meta) -> str:
        if self.row["value"] is None:
            return f"The record gives no {self.subject}, for the reason under Warnings."
        return f"The {self.subject} is {with_limits(self.row, meta)}. {self.further}".strip()


def figure(value: float, row: Row) -> str:
    """Return a row's estimate or limit with the digits that its limits support."""
    gaps = [abs(row[end] - row["value"]) for end in ("lower", "upper") if row.get(end) is not None]
    return supported(value, max(gaps)) if any(gaps) else rounded(value, 4)


def amount(text: str, row: Row, meta: Meta) -> str:
    """Add the unit. One such as "1000 cfs" is set off from the number before it."""
    unit = row.get("unit") or meta.unit
    return f"{text} {'× ' * unit[0].isdigit()}{unit}" if unit else text


def with_limits(row: Row, meta: Meta) -> str:
    value = amount(figure(row["value"], row), row, meta)
    limits = {e: figure(row[e], row) for e in ("lower", "upper") if row.get(e) is not None}
    level = f"{percent(meta.confidence or 0)} confidence"
    if len(limits) == 2:
        return f"{value}, with {level} limits of {limits['lower']} and {limits['upper']}"
    for side, limit in limits.items():
        return f"{value}, with {'an' if side == 'upper' else 'a'} {side} {level} limit of {limit}"
    return value


def at(rows: Rows, column: str, usual: float) -> Row:
    """Return the row with the usual figure in this column, or else the last that has a value."""
    given = [row for row in rows if row["value"] is not None] or rows
    return next((row for row in given if row[column] == usual), given[-1])


def ordinal(probability: float) -> str:
    number = percent(probability).removesuffix("%")
    is_teen = number[-2:-1] == "1"
    return number + ("th" if is_teen else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th"))


def level(answer: Answer, meta: SampleMeta) -> Estimate:
    if answer.rows[0]["return_period"] is None:
        return percentile(answer, meta)
    row = at(answer.rows, "return_period", 10 if meta.tail == "lower" else 100)
    years = f"{rounded(row['return_period'], 4)}-year"
    subject = f"{years} {'design level' if meta.has_design_levels else 'level'}"
    if short := subjects.low_flow_name(meta, row["return_period"]):
        subject = f"{short}, the {meta.window_days}-day low flow of one year in {years[:-5]},"
    elif meta.tail == "lower":
        subject = f"{years} low"
    further = ""
    if row.get("value_with_allowance") is not None:
        allowed = amount(figure(row["value_with_allowance"], row), row, meta)
        further = f"With an allowance of {meta.allowance:g} for change, it is {allowed}."
    return Estimate(subject, row, further)


def flood(answer: Answer, meta: SampleMeta) -> Estimate:
    row = at(answer.rows, "return_period", 100)
    chance = percent(float(f"{row['exceedance_probability']:.3g}"))
    return Estimate(f"{rounded(row['return_period'], 4)}-year flood (AEP {chance})", row)


def level_by_duration(answer: Answer, meta: SampleMeta) -> Estimate:
    rows = answer.rows
    hours = next((each for each in (1, 24) if any(e["hours"] == each for e in rows)), None)
    chosen = [row for row in rows if row["hours"] == (hours or rows[0]["hours"])]
    subject, row, further = level(Answer(chosen), meta)
    kind = "total" if meta.statistic == "sum" else "mean"
    return Estimate(f"{subject} of the {kind} over {row['duration']}", row, further)


def percentile(answer: Answer, meta: SampleMeta) -> Estimate:
    """Name the 95th percentile or the B10 life, and say how it stands to any standard."""
    usual = 0.1 if meta.are_lifetimes else 0.95
    judged = [e for e in answer.rows if e["probability"] == usual and e.get("verdict")]
    row = at(judged or answer.rows, "probability", usual)
    subject = f"{ordinal(row['probability'])} percentile"
    if meta.are_lifetimes:
        subject = f"B{percent(row['probability']).removesuffix('%')} life"
    if not row.get("verdict"):
        return Estimate(subject, row)
    standard = f"The standard of {amount(rounded(row['standard'], 7), row, meta)}"
    verdicts = {"below": "is met", "above": "is exceeded", "undecided": "is not shown to be met"}
    if meta.are_lifetimes:
        verdicts = {"below": "is not reached", "above": "is passed"}
    return Estimate(subject, row, f"{standard} {verdicts.get(row['verdict'], 'is undecided')}.")


def flow(answer: Answer, meta: SampleMeta) -> Estimate:
    row = at(answer.rows, "exceedance_probability", 0.95)
    share = percent(row["exceedance_probability"])
    return Estimate(f"flow that is exceeded {share} of the time (Q{share[:-1]})", row)


def level_at_risk(answer: Answer, meta: SampleMeta) -> Estimate | str:
    row = at(answer.rows, "risk", 0.2)
    if row["risk"] is None:
        return ""
    risk = percent(float(f"{row['risk']:.3g}"))
    return Estimate(
        f"level with a {risk} chance of being exceeded in {row['life_years']} years", row
    )


def remaining_life(answer: Answer, meta: Any) -> Estimate:
    row, further = answer.rows[0], ""
    for each in answer.tables.get("forecast", []):
        if each["expected_failures"] is not None:
            failures, ahead = rounded(each["expected_failures"], 3), rounded(each["ahead"], 7)
            further = (
                f"Of {each['units_running']:,} running units, about {failures} are expected to "
                f"fail in the next {amount(ahead, row, meta)}."
            )
    kind = "median" if meta.probability == 0.5 else f"{ordinal(meta.probability)} percentile of the"
    return Estimate(f"{kind} remaining life at age {rounded(row['age'], 7)}", row, further)


def rarity(answer: Answer, meta: SampleMeta) -> str:
    row = answer.rows[0]
    value = amount(rounded(row["value"], 7), row, meta)
    if row["return_period"] is not None:
        return (
            f"A value of {value} has a return period of {rounded(row['return_period'], 3)} years."
        )
    if row["exceedance_probability"] is None:
        return ""
    share = f"{rounded(100 * row['exceedance_probability'], 4)}%"
    if meta.are_lifetimes:
        return f"{share} of the units outlast {value}."
    return f"The chance that a value exceeds {value} is {share}."


def best_fit(answer: Answer, meta: SampleMeta) -> str:
    for column, measure in (("anderson_darling", "the Anderson–Darling statistic"), ("aic", "AIC")):
        if len(rows := [row for row in answer.rows if row[column] is not None]) > 1:
            name = spoken(min(rows, key=lambda row: row[column])["distribution"])
            return f"By {measure}, the {name} distribution follows the record best."
    return ""


def latest_day(answer: Answer, meta: SampleMeta) -> str:
    for row in answer.tables.get("status", [])[-1:]:
        if row["value"] is not None and row["class"]:
            value = amount(rounded(row["value"], 6), row, meta)
            finding = f"which is {spoken(row['class'])} for the date"
            finding = "and nothing has come since" if row["class"] == "stale" else finding
            return f"On {row['time']} the value was {value}, {finding}."
    return ""
