"""The names that the header of a file gives its stations."""

from pathlib import Path

import pytest

from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reader import read_bytes, read_network
from tests.core.io.writing import reading

PEAKS = (Path(__file__).parents[3] / "examples" / "files" / "peaks.rdb").read_text()
CARDS = (Path(__file__).parent / "agency_cases" / "watstore_i_card.txt").read_text()
TABLE = "year,flow\n2001,3\n2002,1\n2003,2\n"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (PEAKS, "EXAMPLE CREEK (MADE UP)"),
        (PEAKS.replace("#  USGS 99999999", "#  USGS 11111111"), None),
        (CARDS, "MADE UP"),
        (f"# Station name: Mill Brook at the Ford\n{TABLE}", "Mill Brook at the Ford"),
        (f"Gauge name:,Mill Brook\n\n{TABLE}", "Mill Brook"),
        (f"# Site name: Mill Brook\n# Site name: Long Brook\n{TABLE}", None),
        (TABLE, None),
    ],
)
def test_one_station_has_the_name_that_its_header_gives(text, name):
    assert reading(text).meta.get("station_name") == name


def test_each_file_of_a_network_names_its_own_station():
    files = [("a.rdb", PEAKS), ("b.csv", f"# Site name: Mill Brook\n{TABLE}"), ("c.csv", TABLE)]
    network = read_network(
        [(path, text.encode()) for path, text in files],
        lambda data: read_bytes(data, ReadOptions(), ReadLimits()),
        ReadLimits(),
    )
    names = {"99999999": "EXAMPLE CREEK (MADE UP)", "b": "Mill Brook"}
    assert network.meta["station_names"] == names
