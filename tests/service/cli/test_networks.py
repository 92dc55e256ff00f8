"""`fractile run` on several files, and on long work."""

import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.service.cli.test_run import PEAKS, run


def answer(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout)


@pytest.fixture
def files(tmp_path):
    texts = {
        "upper.csv": "year,peak (cfs)\n1990,5\n1991,ice\n1992,9\n1993,7\n",
        "stacked.csv": "station,year,peak (cfs)\nA,1990,1\nA,1991,3\nB,1990,10\nB,1991,30\n",
        "metric.csv": "year,peak (m3/s)\n1990,2\n1991,4\n",
        "empty.csv": "year,peak\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return {name.removesuffix(".csv"): tmp_path / name for name in texts}


def test_several_files_are_one_network(files):
    network = answer("quantiles", files["upper"], files["stacked"], "--probabilities", "0.5")
    assert {row["series"]: row["value"] for row in network["rows"]} == {"upper": 7, "A": 2, "B": 20}
    assert network["meta"]["unit"] == "cfs"
    assert network["meta"]["files"]["B"] == str(files["stacked"])
    [skipped] = network["tables"]["skipped"]
    assert skipped["line"] == 3
    assert skipped["reason"].startswith(str(files["upper"]))


def test_an_agency_file_keeps_its_station_and_its_rows(files):
    alone, together = answer("return-levels", PEAKS), answer("return-levels", PEAKS, files["upper"])
    station = alone["meta"]["station"]
    assert [row | {"series": None} for row in together["rows"] if row["series"] == station] == [
        row | {"series": None} for row in alone["rows"]
    ]


def test_units_that_differ_are_said(files):
    network = answer("quantiles", files["upper"], files["metric"])
    assert network["meta"]["unit"] is None
    assert "mixed_units" in [each["code"] for each in network["warnings"]]


def test_refusals_name_the_file(files, tmp_path, monkeypatch):
    (copy := tmp_path / "copy.csv").write_bytes(files["stacked"].read_bytes())
    assert "empty.csv: " in run("quantiles", files["upper"], files["empty"]).stderr
    assert "both have the series 'A'" in run("quantiles", files["stacked"], copy).stderr
    monkeypatch.setenv("FRACTILE_MAX_VALUES", "6")
    assert "too_many_values" in run("quantiles", files["upper"], files["stacked"]).stderr


@pytest.mark.slow
def test_long_work_shows_its_progress_on_a_terminal_and_gives_the_same_answer():
    arguments = ["bin-criterion", "--parent", '{"distribution": "gumbel", "loc": 0, "scale": 1}']
    arguments += ["--sample-size", "30", "--estimators", '{"method": "l_moments"}']
    arguments += ["--simulations", "3000000", "--format", "json"]
    screen, terminal = pty.openpty()
    command, shown = [sys.executable, "-m", "fractile_service", "run", *arguments], b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        with suppress(OSError), open(screen, "rb", buffering=0) as output:
            while part := output.read(4096):
                shown += part
        printed = process.stdout.read()
    shares = list(map(int, re.findall(rb"(\d+)%", shown)))
    assert shares == sorted(shares)
    assert shares[0] < 50 < shares[-1]
    piped = run(*arguments)
    assert (piped.stdout_bytes, piped.stderr) == (printed, "")
