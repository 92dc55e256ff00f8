import os
import pty
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from fractile_service.cli import app
from fractile_service.papers import bins
from fractile_service.papers.experiment import Effort, known_figures
from fractile_service.papers.table import EXPERIMENTS


def cells_of(name, effort):
    return [cell for part in EXPERIMENTS[name].parts(effort) for cell in part.run()]


def missed(cells, kind):
    return [cell.case for cell in cells if cell.agrees(getattr(cell, kind)) is False]


def reproduce(*arguments):
    return CliRunner().invoke(app, ["reproduce", *arguments])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["1", "4", "7", "2014", "note"])
def test_a_quick_run_meets_the_independent_figures(name):
    cells = cells_of(name, Effort(share=0.05))
    assert cells
    assert not missed(cells, "independent")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lines", "5", "6", "8", "9", "10", "I", "limit", "coverage"])
def test_a_longer_run_meets_the_independent_figures(name):
    cells = cells_of(name, Effort(share=0.2))
    assert cells
    assert not missed(cells, "independent")


@pytest.mark.slow
def test_table_4_at_a_million_samples():
    normal = next(iter(EXPERIMENTS["4"].parts(Effort())))
    assert normal.bodies[0]["simulations"] == 1_000_000
    cells = normal.run()
    assert not missed(cells, "published") + missed(cells, "independent")
    assert [cell.value for cell in cells] == pytest.approx(
        [0, 6.97, 8.11, 10.1, 13.7], rel=0.03, abs=0.01
    )


def test_every_known_row_is_planned():
    tables = {row["table"] for row in known_figures("bin_criterion")}
    parts = [part for name in tables for part in EXPERIMENTS[name].parts(Effort())]
    assert sum(len(part.bodies[0]["estimators"]) for part in parts) == 160


def test_the_notes_misprints_are_marked_and_do_not_fail_the_run():
    result = reproduce("NOTE")
    assert result.exit_code == 0
    marked = [" ".join(line.split()) for line in result.stdout.splitlines() if "differs" in line]
    assert len(marked) == 8
    assert marked[0] == "example hazen p=0.51 45.5 45 differs"


def test_missing_an_independent_figure_fails_the_run(monkeypatch):
    monkeypatch.setitem(bins.PARENTS["lognormal"], "sdlog", 1.01)
    result = reproduce("1")
    assert result.exit_code == 1
    assert result.stdout.count("FAILS") == 1


def test_an_unknown_table_is_refused_before_any_work():
    result = reproduce("4", "11")
    assert result.exit_code == 2
    assert "no table '11'" in result.output
    assert not result.stdout


def test_the_list_names_every_table():
    assert [line.split()[0] for line in reproduce("--list").stdout.splitlines()] == [*EXPERIMENTS]


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar_and_a_pipe_only_the_table():
    terminal, theirs = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "fractile_service", "reproduce", "2014", "--quick"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    ) as process:
        os.close(theirs)
        shown = b""
        try:
            while piece := os.read(terminal, 4096):
                shown += piece
        except OSError:  # How Linux says that the other end has closed.
            pass
        os.close(terminal)
        printed = process.stdout.read()
    assert process.returncode == 0
    assert b"100%" in shown
    assert b"gringorten: share of bin 2" in printed
    assert b"\x1b" not in printed
