"""SVG and PNG, and the process that draws them."""

import csv
import io
import struct
import subprocess
import sys
from xml.etree import ElementTree

import psutil
import pytest

from fractile_service.charts.renderer import Renderer, RenderError
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.uploads import takes_file
from tests.service import harness
from tests.service.hostile import HOSTILE_NAMES
from tests.service.reports import Page

CHARTED = sorted(name for name, operation in OPERATIONS.items() if operation.view.chart)
VALUES = [31, 44, 38, 57, 49, 35, 62, 41, 39, 53, 47, 70]
POINT = b'{"data": {"values": [{}]}, "mark": "point"}'


def texts(svg):
    """What an SVG shows. Parsing it proves that it is well formed."""
    elements = list(ElementTree.fromstring(svg).iter())
    tags = {element.tag.split("}")[1] for element in elements}
    assert tags <= {"svg", "g", "path", "rect", "line", "text", "tspan", "defs", "clipPath"}
    assert not [name for element in elements for name in element.attrib if name.startswith("on")]
    return [element.text for element in elements if element.text]


def draw(client, operation, body, format="svg"):
    response = client.post(f"/v1/{operation}?format={format}", json=body)
    assert response.status_code == 200, response.text
    return response.content


def test_the_operations_without_a_chart_answer_406(client):
    others = OPERATIONS.keys() - CHARTED
    assert others == {"band-coverage", "exceedance", "sample-size"}
    for name in others:
        assert client.post(f"/v1/{name}?format=svg", json={}).status_code == 406


@pytest.mark.slow
@pytest.mark.parametrize("operation", CHARTED)
def test_every_chart_has_a_title_axes_and_tooltips_in_each_format(client, operation):
    body = dict(OPERATIONS[operation].example)
    chart = client.post(f"/v1/{operation}?format=vega-lite", json=body).json()
    layers = chart.get("vconcat", [chart])[0]["layer"]
    assert any("tooltip" in layer["mark"] for layer in layers)
    svg = draw(client, operation, body)
    axes = [layers[0]["encoding"][channel]["axis"]["title"] for channel in "xy"]
    assert {chart["title"]["text"][0], *axes} <= set(texts(svg))
    assert b"NaN" not in svg
    assert b"undefined" not in svg
    png = draw(client, operation, body, "png")
    assert png[1:4] == b"PNG"
    width = float(ElementTree.fromstring(svg).get("width"))
    assert struct.unpack(">I", png[16:20]) == (2 * width,)


@pytest.mark.slow
@pytest.mark.parametrize("name", HOSTILE_NAMES)
def test_names_and_units_stay_text(client, name):
    for operation, series in (("quantiles", {name: VALUES, "B": VALUES}), ("fits", {name: VALUES})):
        body = {"series": series, "unit": name}
        shown = texts(draw(client, operation, body))
        assert f"Value ({name})" in shown
        assert {name, f"Fitted distributions: {name}"} & set(shown)
    assert draw(client, "quantiles", body, "png")[1:4] == b"PNG"


@pytest.mark.slow
@pytest.mark.parametrize("operation", [each for each in CHARTED if takes_file(OPERATIONS[each])])
def test_names_stay_text_in_every_chart_and_report(client, operation):
    name, body = " ".join(HOSTILE_NAMES[:2]), dict(OPERATIONS[operation].example)
    if operation == "series":
        body = {"series": {name: body["values"]}}
    elif "values" in body:
        body["series"] = {name: body.pop("values")}
    body["unit"] = name
    path, options = f"/v1/{operation}", {"json": body}
    if operation == "series":
        rows = [("station", "flow"), *((name, value) for value in VALUES)]
        csv.writer(text := io.StringIO()).writerows(rows)
        options = {"content": text.getvalue()}
    svg = client.post(path, params={"format": "svg", "title": name}, **options).content
    assert "".join(name.split()) in "".join("".join(texts(svg)).split())
    page = client.post(path, params={"format": "html", "title": name}, **options).text
    assert Page(page).title == name
    assert not Page(page).tags & {"img", "script"}


def test_every_tick_of_probability_paper_is_labelled(client):
    shown = texts(draw(client, "return-levels", {"values": VALUES, "confidence": None}))
    assert shown[: shown.index("Return period (years)")][-8:] == [
        "2",
        "5",
        "10",
        "20",
        "50",
        "100",
        "200",
        "500",
    ]


@pytest.mark.slow
def test_characters_that_xml_forbids_become_spaces(client):
    body = {"series": {"a\x00b\x1bc\uffffd": VALUES}, "unit": "m\x08s"}
    assert {"Sample quantiles: a b c d", "Value (m s)"} <= set(
        texts(draw(client, "quantiles", body))
    )
    assert draw(client, "quantiles", body, "png")[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("operation", "body"),
    [
        ("quantiles", {"values": [5]}),
        ("quantiles", {"values": [5, 5, None, 5], "probabilities": [0, 1], "sides": "upper"}),
        ("quantiles", {"values": [-1e100, 0, 1e100]}),
        ("quantiles", {"values": [1e-300, 2e-300, 5e-300]}),
        ("quantiles", {"series": {"": VALUES, "empty": []}}),
        ("plotting-positions", {"values": [1, 1, 2], "positions": "empirical", "ties": "max"}),
        (
            "return-levels",
            {"values": VALUES, "return_periods": [1.000001, 1e12], "confidence": None},
        ),
        ("return-levels", {"values": VALUES, "positions": "empirical"}),
        ("return-levels", {"values": [0, 0, *VALUES], "distribution": "lognormal"}),
        ("residual-life", {"values": [0, 1], "confidence": None}),
        ("residual-life", {"values": VALUES, "ages": [5, 1000]}),
        (
            "order-statistic-limits",
            {
                "parent": {"distribution": "pareto", "scale": 1, "shape": 0.5},
                "sample_sizes": [5],
                "ranks": [5],
            },
        ),
    ],
)
def test_awkward_answers_are_drawn(client, operation, body):
    svg = draw(client, operation, body)
    assert texts(svg)
    assert b"NaN" not in svg


@pytest.mark.parametrize(
    ("operation", "body"),
    [
        ("residual-life", {"values": VALUES, "ages": [1000]}),
        ("quantiles", {"values": [-1.7e308, 1.7e308]}),
    ],
)
def test_an_answer_that_cannot_be_drawn_says_so(client, operation, body):
    response = client.post(f"/v1/{operation}?format=svg", json=body)
    assert (response.status_code, response.json()["code"]) == (422, "no_chart_data")


@pytest.mark.slow
def test_a_job_gives_the_picture_of_the_direct_call(server):
    body = dict(OPERATIONS["bin-criterion"].example)
    path = harness.submit(server.client, "bin-criterion", body)
    harness.result(server.client, path)
    picture = server.client.get(f"{path}/result?format=png").content
    assert picture == draw(server.client, "bin-criterion", body, "png")


@pytest.mark.slow
def test_the_renderer_survives_a_bad_specification_and_its_own_death():
    renderer = Renderer()
    try:
        with pytest.raises(RenderError):
            renderer.convert("svg", b"{}")
        first = renderer.convert("svg", POINT)
        renderer.process.kill()
        assert renderer.convert("svg", POINT) == first
    finally:
        renderer.close()


@pytest.mark.slow
def test_the_renderer_ends_when_its_parent_is_killed():
    program = (
        "from fractile_service.charts.renderer import Renderer; r = Renderer();"
        f"r.convert('svg', {POINT!r}); print(r.process.pid, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert harness.until(ended, "the renderer to end")
