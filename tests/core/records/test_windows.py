"""Means and sums over windows, against plain loops over the clock."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from fractile import annual_extremes

TICK = timedelta(minutes=20)
HOUR = timedelta(hours=1)
# Where each record has its extreme, in UTC: at the new year, the leap day and summer time's ends.
EVENTS = {
    "Europe/Berlin": ["2019-10-27T01", "2019-12-31T23", "2020-02-29T22", "2020-03-29T01"],
    "Australia/Sydney": ["2019-10-05T16", "2019-12-31T13", "2020-02-28T13", "2020-04-04T16"],
}
CASES = [(zone, event) for zone, events in EVENTS.items() for event in events]


def record(zone, event, tail, uneven):
    """Hourly readings with gaps, each as its local time, its value and how long it stands."""
    event = datetime.fromisoformat(event).replace(tzinfo=UTC)
    generator, readings = np.random.default_rng(event.toordinal()), []
    time = event - timedelta(days=12)
    while time < event + timedelta(days=12):
        near = abs(time - event) < 30 * HOUR
        if not near and generator.random() < 0.01:
            time += int(generator.integers(5, 40)) * HOUR
        parts = 3 if uneven and generator.random() < 0.15 else 1
        for _ in range(parts):
            value = generator.lognormal() * (20 if near else 1) ** (1 if tail == "upper" else -1)
            readings.append((time.astimezone(ZoneInfo(zone)), value, HOUR / parts))
            time += HOUR / parts
    return readings


def extremes(readings, tail, **options):
    """In a year that begins far from the readings."""
    times, values, _ = zip(*readings, strict=True)
    annual = annual_extremes(
        values, times=times, tail=tail, min_coverage=0, year_start_month=7, **options
    )
    return annual.value.tolist()


def most_extreme(windows, tail):
    return [max(windows) if tail == "upper" else min(windows)]


@pytest.mark.slow
@pytest.mark.parametrize(("zone", "event"), CASES)
@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    ("hours", "statistic"), [(5, "mean"), (48, "mean"), (1, "sum"), (24, "sum")]
)
def test_a_duration_is_elapsed_time(zone, event, tail, hours, statistic):
    readings = record(zone, event, tail, uneven=statistic == "mean")
    tick = TICK if statistic == "mean" else HOUR
    clock = {
        time.astimezone(UTC) + count * tick: value
        for time, value, held in readings
        for count in range(held // tick)
    }
    windows = []
    for start in clock:
        cells = [clock.get(start + count * tick) for count in range(hours * HOUR // tick)]
        if None not in cells:
            windows.append(sum(cells) / (len(cells) if statistic == "mean" else 1))
    annual = extremes(readings, tail, duration=f"{hours}h", statistic=statistic)
    assert annual == pytest.approx(most_extreme(windows, tail), rel=1e-10)


@pytest.mark.parametrize(("zone", "event"), CASES)
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_window_days_are_local_calendar_days_that_are_at_least_half_observed(zone, event, tail):
    readings = record(zone, event, tail, uneven=True)
    observed, totals = defaultdict(float), defaultdict(float)
    for time, value, held in readings:
        observed[time.date()] += held / TICK
        totals[time.date()] += held / TICK * value
    means = {
        day: totals[day] / ticks for day, ticks in observed.items() if ticks * TICK >= 12 * HOUR
    }
    windows = []
    for first in means:
        days = [first + timedelta(count) for count in range(3)]
        if all(day in means for day in days):
            windows.append(sum(map(means.get, days)) / 3)
    annual = extremes(readings, tail, window_days=3)
    assert annual == pytest.approx(most_extreme(windows, tail), rel=1e-10)
