"""What a chart names, and the axes that it chooses or is told."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.reference import example
from tests.service.charts.test_specifications import legend, marks

FILES = Path(__file__).parents[3] / "examples" / "files"
SKEWED = np.exp(9 + 1.5 * stats.norm.ppf(np.arange(1, 41) / 41)).round().tolist()
LEVEL = example("quantiles")["values"]


@pytest.fixture
def chart(client):
    def chart(operation, body, file=None, **look):
        sent = {"json": body}
        if file:
            sent = {"data": body, "files": {"file": (FILES / file).read_bytes()}}
        return client.post(f"/v1/{operation}", params={"format": "vega-lite"} | look, **sent).json()

    return chart


def channel(view, name):
    return view["layer"][0]["encoding"][name]


def test_the_title_names_the_station_the_years_and_the_duration(chart):
    title = chart("return-levels", {}, "peaks.rdb")["title"]["text"]
    assert (
        " ".join(title)
        == "Design levels of annual maxima: EXAMPLE CREEK (MADE UP) (99999999), 1961–2024"
    )
    low = {"extract": "true", "tail": "lower", "window_days": "7", "distribution": "weibull"}
    assert "annual 7-day minima" in chart("return-levels", low, "daily.csv")["title"]["text"][0]


def test_a_chosen_title_goes_above_ours(chart):
    title = chart("return-levels", {}, "peaks.rdb", title="Elk River")["title"]
    assert title["text"] == ["Elk River"]
    assert "(99999999), 1961–2024" in title["subtitle"][0]


@pytest.mark.parametrize("operation", ["return-levels", "fits", "quantiles"])
def test_the_axis_is_logarithmic_where_the_values_would_lie_flat(chart, operation):
    def scale(values, **look):
        return channel(chart(operation, {"values": values}, **look), "y")["scale"]

    assert scale(SKEWED)["type"] == scale(LEVEL, scale="log")["type"] == "log"
    assert "type" not in scale(LEVEL)
    linear = scale(SKEWED, scale="linear")
    assert "type" not in linear
    assert linear["domain"][0] == 0
    assert scale([each - 5 for each in LEVEL])["domain"][0] < min(LEVEL) - 5


def test_an_axis_of_aep_is_normal_paper_and_observations_carry_their_year(chart):
    body = {"values": SKEWED, "times": list(range(1981, 2021))}
    view = chart("return-levels", body, axis="aep")
    assert channel(view, "x")["axis"]["title"].startswith("Annual exceedance probability")
    (points,) = (each for each in marks(view, "point") if len(each) == 40)
    assert [p["x"] for p in points] == pytest.approx(stats.norm.ppf(np.arange(1, 41) / 41))
    assert [p["tip"]["Year"] for p in points] == list(map(str, body["times"]))
    assert [p["text"] for p in marks(view, "text")[0]] == ["2018", "2019", "2020"]


@pytest.mark.parametrize(
    ("look", "said"),
    [
        ({"scale": "log"}, "needs values above 0"),
        ({"scale": "cubic"}, "linear or log"),
        ({"axis": "aep"}, "is for the charts of"),
        ({"title": "x" * 201}, "at most 200"),
        ({"title": "x", "format": "csv"}, "for charts and reports"),
    ],
)
def test_a_look_that_cannot_be_given_is_refused(chart, look, said):
    assert said in chart("quantiles", {"values": [-1, 2, 3]}, **look)["detail"]


def test_the_chart_of_a_record_shows_what_is_left_out(chart):
    view = chart("series", {"start_year": "1970"}, "peaks.rdb")
    assert {"Left out by the options", "Historic peak, not in the sample"} <= set(legend(view))
    (historic,) = marks(view, "point", shape="triangle-up")
    assert [(int(point["x"]), point["y"]) for point in historic] == [(1936, 14200)]
    assert len(marks(view, "point", shape="cross")[-1]) == 9
