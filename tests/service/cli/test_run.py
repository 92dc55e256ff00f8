import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from fractile import __version__
from fractile_service.cli import app, output_file
from fractile_service.operations.table import OPERATIONS

FILES = Path(__file__).parents[3] / "examples" / "files"
PEAKS = FILES / "peaks.rdb"


def run(*arguments, input=None):
    return CliRunner().invoke(app, ["run", *map(str, arguments)], input, catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATIONS)
def test_every_operation_gives_what_the_service_gives(example_answer, name):
    # The bytes that the client sends, since the answer of `series` names their checksum.
    body = json.dumps(OPERATIONS[name].example, ensure_ascii=False, separators=(",", ":"))
    served = example_answer(name)
    assert json.loads(run(name, "-", "--format", "json", input=body).stdout) == served
    assert "--" in run(name, "--help").stdout


def test_a_data_file_with_options(client):
    result = run("return-levels", "--extract", PEAKS, "--return-periods", "10,100", "--format=csv")
    fields = {"extract": "true", "return_periods": [10, 100]}
    served = client.post(
        "/v1/return-levels?format=csv", files={"file": PEAKS.read_bytes()}, data=fields
    )
    assert result.stdout_bytes == served.content
    assert "warning [historic_peaks]" in result.stderr


def test_a_readable_table():
    result = run(
        "series", "-", "--missing", "-1", input="year,q (mm)\n1990,1234567\n1991,-1\n1992,0.5"
    )
    assert result.stdout.splitlines() == [
        "time  year    value  count  unit",
        "1990  1990  1234567      1  mm",
        "1992  1992      0.5      1  mm",
        "",
        "Read: format csv; column q (mm); time_column year; unit mm",
        "More with --table: skipped (1)",
    ]


def test_chosen_columns_stand_alone_and_the_warnings_still_come():
    result = run("return-levels", PEAKS, "--return-periods=10", "--columns=value,return_period")
    assert [line.split()[1] for line in result.stdout.splitlines()] == ["return_period", "10"]
    assert "warning [historic_peaks]" in result.stderr


def test_options_alone_make_a_request_and_override_a_body():
    options = ["--probability", "0.95", "--sides", "upper", "--format", "json"]
    alone = json.loads(run("sample-size", *options).stdout)
    assert alone["rows"][0]["sample_size"] == 59  # Wilks's 95/95 sample
    assert (
        json.loads(run("sample-size", "-", *options, input='{"probability": 0.5}').stdout) == alone
    )


def test_the_output_file_sets_the_format(tmp_path):
    run("series", PEAKS, "--table", "skipped", "--output", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "line,reason\n11,historic peak (code 7)\n"


RECORD = "year,flow\n1990,209\n1991,364\n1992,289\n"


@pytest.mark.parametrize("spelling", ["data.csv", "folder/../data.csv", "soft.csv", "hard.csv"])
@pytest.mark.parametrize(
    "arguments",
    [
        ["quantiles", "data.csv"],
        ["quantiles", PEAKS, "soft.csv"],
        ["sample-size", "data.csv"],
        ["bulletin-17c", PEAKS, "--specification", "data.csv"],
    ],
)
def test_no_input_is_overwritten(tmp_path, monkeypatch, arguments, spelling):
    monkeypatch.chdir(tmp_path)
    (data := Path("data.csv")).write_text(RECORD)
    Path("folder").mkdir()
    Path("soft.csv").symlink_to(data)
    Path("hard.csv").hardlink_to(data)
    result = run(*arguments, "--output", spelling)
    assert (result.exit_code, data.read_text()) == (1, RECORD)
    assert "[output_is_input]: `--output`" in result.stderr


@pytest.mark.slow
def test_the_file_behind_standard_input_is_not_overwritten(tmp_path):
    (data := tmp_path / "data.csv").write_text(RECORD)
    command = [sys.executable, "-m", "fractile_service", "run", "quantiles", "-", "--output", data]
    with data.open() as file:
        done = subprocess.run(command, stdin=file, capture_output=True)
    assert (done.returncode, data.read_text()) == (1, RECORD)


def test_a_failed_run_or_write_leaves_the_old_output(tmp_path):
    (output := tmp_path / "out.csv").write_text("old")
    assert run("quantiles", PEAKS, "--probabilities", "2", "--output", output).exit_code == 1
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
    try:
        with pytest.raises(OSError, match=r"out\.csv"):
            output_file.write(RECORD.encode(), output)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_an_output_keeps_its_link_and_its_rights(tmp_path):
    (target := tmp_path / "private.csv").touch(0o600)
    (link := tmp_path / "out.csv").symlink_to(target)
    run("quantiles", PEAKS, "--output", link)
    assert target.read_text().startswith("series,")
    assert (link.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o600)


def test_a_chart():
    chart = json.loads(run("return-levels", PEAKS, "--format", "vega-lite").stdout)
    assert "vega-lite" in chart["$schema"]


def test_names_cannot_steer_the_terminal():
    body = json.dumps({"series": {"\x1b[2Jgone": [1, 2, 3]}})
    result = run("quantiles", "-", input=body)
    assert "[2Jgone" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["quantile", PEAKS], "Did you mean `quantiles`"),
        (["quantiles", "no-such-file.csv"], "no-such-file.csv"),
        (["quantiles", PEAKS, "--probability", "0.5"], "Did you mean `probabilities`"),
        (["quantiles", PEAKS, "--probabilities", "0.5", "0.9"], "by commas"),
        (["quantiles", PEAKS, "--method"], "needs a value"),
        (["quantiles", PEAKS, "--format", "xml"], "--format"),
        (["quantiles", PEAKS, "--table", "skiped"], "Did you mean `skipped`"),
        (["quantiles", PEAKS, "--columns", "uper"], "Did you mean `upper`"),
        (["sample-size", PEAKS], "JSON request body"),
        (["return-levels", FILES / "daily.csv"], "`extract`"),
    ],
)
def test_a_refusal_names_its_cause(arguments, cause):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr


def test_limits_come_from_the_settings(monkeypatch):
    monkeypatch.setenv("FRACTILE_MAX_BODY_BYTES", "100")
    assert "over 100 bytes" in run("series", PEAKS).stderr


@pytest.mark.slow
def test_as_a_process_in_an_ascii_locale():
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "fractile_service", "run", "quantiles", FILES / "stations.csv"]
    done = subprocess.run(command, env=os.environ | locale, capture_output=True, check=True)
    assert rb"M\xfchlau" in done.stdout


def test_the_version_is_printed():
    assert CliRunner().invoke(app, ["--version"]).output == f"fractile {__version__}\n"
