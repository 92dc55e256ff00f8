"""Historic floods in fits and in `bulletin-17c`, from JSON, peak files and specifications."""

import json

import numpy as np
import orjson
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import fractile
from fractile_service.cli import app
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.uploads import prepare_upload
from fractile_service.operations.work import restore
from tests.service.calls import answer, answered, codes, column, figures, refusal, upload, warning

PEAKS = np.random.default_rng(5).gumbel(1000, 400, 30).round().tolist()
YEARS = list(range(1991, 2021))
GAUGED = {"values": PEAKS, "times": YEARS}
THRESHOLDS = [{"start": 1921, "end": 1990, "lower": 2600}]
HISTORY = {
    "thresholds": THRESHOLDS,
    "historic_peaks": [{"year": 1921, "value": 3100}, {"year": 1955, "value": 2600}],
}


def cards(station="09999000"):
    rows = [(1921, 3100, "7"), (1955, 2600, "7"), *zip(YEARS, PEAKS, [""] * 30, strict=True)]
    lines = [f"3{station:15}{year}0401{peak:7.0f}{code}" for year, peak, code in rows]
    return "\n".join([f"Z{station}", *lines, ""])


def test_the_likelihood_counts_the_years_below_the_threshold(client):
    design = answer(client, "return-levels", **GAUGED, **HISTORY, distribution="gumbel")

    def loss(point):
        parent = stats.gumbel_r(*point)
        return -parent.logpdf([*PEAKS, 3100, 2600]).sum() - 68 * parent.logcdf(2600)

    best = optimize.minimize(loss, [1000, 400], method="Nelder-Mead", tol=1e-9).x
    assert [row["value"] for row in design["tables"]["parameters"]] == pytest.approx(best, rel=1e-5)
    facts = [
        design["meta"][key]
        for key in ("method", "sample_size", "historic_count", "unrecorded_count")
    ]
    assert facts == ["mle", 100, 2, 68]
    seen = design["tables"]["observations"]
    assert (len(seen), seen[-1]["kind"], seen[-1]["year"]) == (32, "historic", 1921)


@pytest.mark.parametrize("method", ["mle", "bayes"])
@pytest.mark.parametrize(
    ("operation", "options"),
    [("return-levels", {}), ("exceedance", {"at": [3000], "distribution": "gev"}), ("fits", {})],
)
def test_every_way_in_has_the_same_meaning(client, operation, options, method):
    options = options | ({"methods": [method]} if operation == "fits" else {"method": method})
    options |= {"distributions": ["gev"]} if operation == "fits" else {}
    sent = answer(client, operation, **GAUGED, **HISTORY, **options)
    below = [{"upper": 2600, "count": 68}]
    same = answer(client, operation, values=[*PEAKS, 3100, 2600], intervals=below, **options)
    read = upload(client, operation, cards(), thresholds=json.dumps(THRESHOLDS), **options).json()
    for row, *others in zip(*(figures(each["rows"]) for each in (sent, same, read)), strict=True):
        for name, cell in row.items():
            expected = pytest.approx(cell, rel=1e-6) if isinstance(cell, float) else cell
            assert [each[name] for each in others] == [expected] * 2, name
    assert "historic_peaks" not in codes(read)
    assert all("historic" not in row["reason"] for row in read["tables"]["skipped"])


def test_the_library_takes_a_file_with_thresholds(client):
    design = fractile.return_levels(
        fractile.read(cards().encode()), thresholds=[(1921, 1990, 2600)]
    )
    assert design.value == pytest.approx(
        column(answer(client, "return-levels", **GAUGED, **HISTORY), "value")
    )
    assert "historic_peaks" not in [note.code for note in design.notes]


@pytest.mark.parametrize("operation", ["return-levels", "bulletin-17c"])
def test_historic_peaks_without_a_threshold_show_the_field_to_send(client, operation):
    alone = answer(client, operation, **GAUGED)
    sent = refusal(client, operation, **GAUGED, historic_peaks=HISTORY["historic_peaks"])
    assert (sent["code"], json.dumps(THRESHOLDS) in sent["detail"]) == ("missing_threshold", True)
    coded = {"values": [3100, 2600, *PEAKS], "times": [1921, 1955, *YEARS]}
    flagged = answer(client, operation, **coded, flags=["7", "7,Bm", *[None] * 30])
    for reply in (flagged, upload(client, operation, cards()).json()):
        assert json.dumps(THRESHOLDS) in warning(reply, "historic_peaks")
        assert column(reply, "value") == pytest.approx(column(alone, "value"))
    partly = upload(
        client, operation, cards(), thresholds='[{"start":1950,"end":1990,"lower":2600}]'
    )
    assert "in 1921." in warning(partly.json(), "historic_peaks")


@pytest.mark.parametrize("operation", ["return-levels", "bulletin-17c"])
def test_a_historic_flood_with_no_discharge_is_above_its_threshold(client, operation):
    text = cards().replace("   31007", "       7")
    design = upload(client, operation, text, thresholds=json.dumps(THRESHOLDS)).json()
    peaks = [{"year": 1921, "lower": 2600}, {"year": 1955, "value": 2600}]
    bounded = answer(client, operation, **GAUGED, thresholds=THRESHOLDS, historic_peaks=peaks)
    assert column(design, "value") == pytest.approx(column(bounded, "value"))
    assert "1921 has no discharge" in warning(design, "historic_peaks")


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"method": "l_moments"}, "censored_values"),
        ({"tail": "lower"}, "conflicting_fields"),
        ({"historic_peaks": [{"year": 1930, "value": 2000}]}, "below_threshold"),
        ({"historic_peaks": [{"year": 1930, "value": 3000, "lower": 2900}]}, "invalid_request"),
        ({"historic_peaks": [{"year": 1930, "lower": 3100, "upper": 2900}]}, "reversed_bounds"),
        ({"historic_peaks": [{"year": 1930, "value": 3000}] * 2}, "overlapping_years"),
        ({"thresholds": [{"start": 1990, "end": 1921, "lower": 1}]}, "reversed_years"),
        ({"thresholds": {"Elk": THRESHOLDS}}, "unknown_name"),
    ],
)
def test_refusals(client, options, code):
    assert refusal(client, "return-levels", **GAUGED | HISTORY | options)["code"] == code


def test_thresholds_count_toward_the_limit_on_values(client):
    series = {str(k): [1, 2, 3] for k in range(300)}
    long = [{"start": 1, "end": 9999, "lower": 5}]
    assert refusal(client, "fits", series=series, thresholds=long)["code"] == "too_many_values"


SPECIFICATION = """\
' Made up
I ASCI {name}
O File {name}
O ConfInterval 0.8
Station 09999000
     Analyze EMA
     PCPT_Thresh 1921 2020 0 1E+20 Default
     PCPT_Thresh 1921 1990 2600 1E+20 Historic period
     Interval 1955 2600 3000 From a mark on the bridge
     Peak 1970 2800 H
     Peak 1991 777
     Peak 1992 -8888
     EndYear 2019
     SkewOpt Weighted
     GenSkew -0.2
     SkewSE 0.5
     WeightOpt HWN
     LOType FIXED
     LoThresh 700
     GageBase 0
Station 09999500
     PCPT_Thresh 2001 2020 0 1E+20
"""
AS_JSON = {
    "values": [777, *PEAKS[2:-1]],
    "times": [1991, *YEARS[2:-1]],
    "thresholds": THRESHOLDS,
    "historic_peaks": [
        {"year": 1921, "value": 3100},
        {"year": 1955, "lower": 2600, "upper": 3000},
        {"year": 1970, "value": 2800},
    ],
    "regional_skew": -0.2,
    "regional_skew_mse": 0.25,
    "skew_weighting": "hwn",
    "low_outliers": 700,
    "confidence": 0.8,
}


def levels(analysis, series=None):
    rows = [row for row in analysis["rows"] if row["series"] == series]
    return np.array(
        [[row[name] for name in ("value", "lower", "upper", "variance")] for row in rows]
    )


def test_a_specification_on_every_way_in(client, tmp_path):
    # The file that it names must be neither read nor written.
    text, peaks = SPECIFICATION.format(name=tmp_path / "named"), cards() + cards("09999500")
    expected = levels(answer(client, "bulletin-17c", **AS_JSON))
    files = {"file": ("a", peaks), "specification": ("b", text)}
    analysis = client.post("/v1/bulletin-17c", files=files).json()
    assert levels(analysis, "09999000") == pytest.approx(expected)
    later = answer(client, "bulletin-17c", values=PEAKS[10:], confidence=0.8)
    assert levels(analysis, "09999500") == pytest.approx(levels(later))
    assert analysis["meta"]["analyses"]["09999000"]["skew_weighting"] == "hwn"

    work = prepare_upload(
        OPERATIONS["bulletin-17c"], cards().encode(), [("specification", text)], Limits()
    )
    job = restore(work.operation, orjson.loads(orjson.dumps(work.order())))
    stored = job.merge(map(job.chunk, range(job.chunks))).as_json()
    assert levels(stored) == pytest.approx(expected)
    assert "09999500" in warning(stored, "not_in_specification")

    (tmp_path / "run.psf").write_text(text)
    (tmp_path / "peaks.txt").write_text(peaks)
    arguments = [str(tmp_path / "peaks.txt"), "--specification", str(tmp_path / "run.psf")]
    printed = CliRunner().invoke(app, ["run", "bulletin-17c", *arguments, "--format", "json"])
    assert json.loads(printed.stdout)["rows"] == analysis["rows"]
    direct = fractile.bulletin_17c(
        fractile.read(peaks.encode()), specification=tmp_path / "run.psf"
    )
    assert direct["09999000"].upper == pytest.approx(expected[:, 2])
    assert not (tmp_path / "named").exists()


@pytest.mark.parametrize(
    ("typed", "skew_option"),
    [
        ({}, "Weighted"),
        ({"confidence": 0.9}, "Weighted"),
        ({"confidence": 0.95}, "Weighted"),
        ({"regional_skew": 0.6}, "Station"),
        ({"regional_skew_mse": 0.01}, "Station"),
        ({"skew": "weighted", "skew_weighting": "inv"}, "Regional"),
        ({"low_outliers": "mgbt", "end_year": 2018}, "Weighted"),
    ],
    ids=str,
)
def test_a_field_overrides_the_specification_on_every_way_in(client, tmp_path, typed, skew_option):
    text = SPECIFICATION.replace("SkewOpt Weighted", f"SkewOpt {skew_option}")
    expected = levels(answer(client, "bulletin-17c", **AS_JSON | typed))
    form = {name: str(value) for name, value in typed.items()} | {"specification": text}
    assert levels(upload(client, "bulletin-17c", cards(), **form).json()) == pytest.approx(expected)

    work = prepare_upload(OPERATIONS["bulletin-17c"], cards().encode(), [*form.items()], Limits())
    job = restore(work.operation, orjson.loads(orjson.dumps(work.order())))
    assert levels(job.run().as_json()) == pytest.approx(expected)
    # A report's command is made of the fields that are not at their defaults.
    assert (
        work.request.model_dump(exclude_defaults=True, exclude={"specification", "unit"}) == typed
    )

    (tmp_path / "run.psf").write_text(text)
    (tmp_path / "peaks.txt").write_text(cards())
    arguments = [f"--{name.replace('_', '-')}={value}" for name, value in typed.items()]
    arguments += [str(tmp_path / "peaks.txt"), "--specification", str(tmp_path / "run.psf")]
    printed = CliRunner().invoke(app, ["run", "bulletin-17c", *arguments, "--format", "json"])
    assert levels(json.loads(printed.stdout)) == pytest.approx(expected)
    record = fractile.read(cards().encode())
    direct = fractile.bulletin_17c(record, specification=text.encode(), **typed)
    assert direct.upper == pytest.approx(expected[:, 2])


def test_a_historic_peak_that_is_sent_overrides_the_specification(client):
    peak = {"year": 1970, "value": 5000}
    fields = {"specification": SPECIFICATION, "historic_peaks": json.dumps([peak])}
    peaks = [*AS_JSON["historic_peaks"][:2], peak]
    expected = answer(client, "bulletin-17c", **AS_JSON | {"historic_peaks": peaks})
    analysis = upload(client, "bulletin-17c", cards(), **fields).json()
    assert levels(analysis) == pytest.approx(levels(expected))


@pytest.mark.parametrize(
    ("old", "new", "code", "cause"),
    [
        ("Analyze EMA", "Analyze B17B", "unsupported_keyword", "Analyze B17B"),
        ("WeightOpt HWN", "WeightOpt ERL", "unsupported_keyword", "WeightOpt ERL"),
        ("GageBase 0", "GageBase 50", "unsupported_keyword", "GageBase"),
        ("GageBase 0", "Frobnicate 1", "unsupported_keyword", "Frobnicate"),
        ("O ConfInterval 0.8", "O EMA NO", "unsupported_keyword", "EMA NO"),
        ("SkewSE 0.5", "", "missing_regional_skew", "SkewSE"),
        ("GenSkew -0.2", "GenSkew", "invalid_specification", "Line 15"),
        ("1921 1990", "1990 1921", "reversed_years", "Line 8"),
        ("LOType FIXED", "LOType MGBT", "invalid_specification", "LoThresh"),
        ("Station 09999000", "Station 1", "unknown_station", "09999000"),
    ],
)
def test_a_specification_that_cannot_be_followed(client, old, new, code, cause):
    analysis = upload(
        client, "bulletin-17c", cards(), specification=SPECIFICATION.replace(old, new)
    ).json()
    assert (analysis["code"], cause in analysis["detail"]) == (code, True)


def test_a_station_that_is_too_short_fails_alone(client):
    skews = {"regional_skew": {"a": 0.3, "b": 0.1}, "regional_skew_mse": 0.1, "skew": "regional"}
    analysis = answer(client, "bulletin-17c", series={"a": PEAKS, "b": PEAKS[:5]}, **skews)
    assert {row["series"] for row in answered(analysis["rows"])} == {"a"}
    assert "too_few_values" in codes(analysis)
    assert figures(analysis["tables"]["parameters"])[2] == {
        "series": "a",
        "parameter": "skew",
        "value": pytest.approx(0.3),
    }


def test_the_chart_tells_the_kinds_of_peak_apart(client):
    chart = client.post("/v1/bulletin-17c?format=vega-lite", json=AS_JSON).json()
    legend = chart["layer"][-1]["encoding"]["color"]["scale"]["domain"]
    kinds = ["Gauged peak", "Historic peak", "Interval peak", "Low outlier"]
    assert legend[-5:] == ["Low-outlier threshold, 700", *kinds]
    axes = chart["layer"][0]["encoding"]
    assert axes["y"]["scale"]["type"] == "log"
    assert axes["x"]["axis"]["title"].startswith("Annual exceedance probability")
