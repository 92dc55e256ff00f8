"""Tables inside gzip and zip, and in Parquet and NetCDF files."""

import gzip
import io
import tracemalloc
import zipfile
from decimal import Decimal

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fractile.errors import TooLarge
from fractile.io.options import ReadLimits
from tests.core.io.writing import codes, reading, refusal, times, values, workbook, zipped

TABLE = "year,flow\n1990,5.5\n1991,7\n1992,6.1\n"
FLOWS = [5.5, 7, 6.1]
DAYS = pd.date_range("2001-01-01", periods=3)
ISO = ["2001-01-01", "2001-01-02", "2001-01-03"]


def netcdf(dataset, engine="h5netcdf"):
    return bytes(dataset.to_netcdf(engine=engine))


def test_gzip_in_several_parts():
    file = reading(gzip.compress(TABLE[:20].encode()) + gzip.compress(TABLE[20:].encode()))
    assert (values(file), file.meta["archive"]) == (FLOWS, "gzip")


def test_the_one_table_of_a_zip_is_read():
    others = {"__MACOSX/._q.csv": "1", "Readme.txt": "From 1990 to 1992.", "report.pdf": "%PDF-1.4"}
    file = reading(zipped({"data/q.csv": TABLE} | others))
    assert (values(file), file.meta["member"], codes(file)) == (
        FLOWS,
        "data/q.csv",
        ["member_chosen"],
    )


def test_a_workbook_in_a_zip():
    book = workbook("xlsx", {"Flows": [["flow"], [5.5], [7], [6.1]]})
    assert values(reading(zipped({"q.xlsx": book}))) == FLOWS


def test_several_tables_in_a_zip_are_asked_about():
    data = zipped({"a.csv": TABLE, "b.csv": "1\n2\n4\n"})
    question = refusal(data)
    assert (question.code, question.choices) == ("ambiguous_member", ["a.csv", "b.csv"])
    assert values(reading(data, member="b.csv")) == [1, 2, 4]
    assert refusal(data, member="c.csv").code == "unknown_member"
    assert refusal(TABLE, member="a.csv").code == "unused_option"


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (gzip.compress(TABLE.encode(), mtime=0)[:-12], "malformed_file"),
        (zipped({"q.csv": TABLE})[:-30], "malformed_file"),
        (gzip.compress(gzip.compress(TABLE.encode())), "unsupported_file"),
        (zipped({"q.csv": TABLE}, zipfile.ZIP_BZIP2), "unsupported_file"),
        (zipped({"[Content_Types].xml": "<a/>", "word/document.xml": "1"}), "unsupported_file"),
        (b"PAR1\x15" + bytes(40), "malformed_file"),
        (b"\x89HDF" + bytes(40), "malformed_file"),
    ],
    ids=range(7),
)
def test_a_container_that_cannot_be_read(data, code):
    assert refusal(data).code == code


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"q.csv": data})])
def test_an_archive_past_the_limit_is_refused_without_the_memory(pack):
    data, limits = pack(b"1\n" * 20_000_000), ReadLimits(max_unpacked_bytes=30_000_000)
    tracemalloc.start()
    error = refusal(data, limits)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (type(error), error.code) == (TooLarge, "file_too_large")
    assert peak < 10_000_000


def test_a_zip_that_understates_its_size():
    data = bytearray(zipped({"q.csv": "1\n" * 100_000}))
    place = data.rindex(b"PK\x01\x02") + 24
    data[place : place + 4] = (10).to_bytes(4, "little")
    assert refusal(bytes(data)).code == "malformed_file"


def test_parquet_with_its_types():
    frame = pd.DataFrame(
        {
            "station": pd.Categorical(["Elk"] * 3),
            "flow": np.array([0.1, np.nan, 6.1], np.float32),
            "qualifier": [["A", "e"], [], None],
        },
        DAYS.tz_localize("Etc/GMT-1") + pd.Timedelta("9h"),
    )
    file = reading(frame.to_parquet())
    assert (values(file), file.meta["station"], file.meta["format"]) == (
        [0.1, 6.1],
        "Elk",
        "parquet",
    )
    assert times(file) == ["2001-01-01T09:00:00", "2001-01-03T09:00:00"]
    assert file.records[0].flags.tolist() == ["A,e", ""]
    decimals = pd.DataFrame({"flow": [Decimal("1.234"), Decimal("2.345")]})
    assert not codes(reading(decimals.to_parquet()))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "pyarrow.py").write_text("raise ModuleNotFoundError(name='pyarrow')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "its extra `parquet`" in refusal(b"PAR1\x15").message


def test_parquet_past_the_limit():
    data = pd.DataFrame({"flow": np.zeros(200_000)}).to_parquet()
    assert refusal(data, ReadLimits(max_values=100)).code == "file_too_large"


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_by_the_cf_conventions(engine):
    meanings = {"flag_values": np.int8([1, 4]), "flag_meanings": "good bad"}
    attributes = {"units": "m3 s-1", "valid_range": np.int16([0, 900]), "ancillary_variables": "qc"}
    dataset = xr.Dataset(
        {
            "q": ("time", [5.5, np.nan, 6.1, 95, 80], attributes),
            "qc": ("time", np.int8([1, 1, 1, 1, 4]), meanings),
            "name": ((), "Elk", {"cf_role": "timeseries_id"}),
        },
        {"time": pd.date_range("2001-01-01", periods=5)},
    )
    dataset["q"].encoding = {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -1}
    file = reading(netcdf(dataset, engine))
    assert values(file) == pytest.approx([5.5, 6.1])
    assert (times(file), file.meta["unit"], file.meta["station"]) == (ISO[::2], "m3 s-1", "Elk")


def test_netcdf_of_several_stations_and_variables():
    flows = xr.DataArray([FLOWS, [1, 2, 4]], {"gauge": ["Elk", "Fox"], "time": DAYS})
    data = netcdf(xr.Dataset({"flow": flows.T, "stage": flows / 10, "area": ("gauge", [80, 95])}))
    assert refusal(data).choices == ["flow", "stage", "each"]
    file = reading(data, column=["flow"])
    assert {e.name: e.values.tolist() for e in file.records} == {"Elk": FLOWS, "Fox": [1, 2, 4]}


def test_a_model_calendar():
    def flows(calendar):
        days = xr.date_range("2004-02-28", periods=3, calendar=calendar, use_cftime=True)
        return netcdf(xr.Dataset({"flow": ("time", FLOWS)}, {"time": days}))

    assert times(reading(flows("noleap"))) == ["2004-02-28", "2004-03-01", "2004-03-02"]
    assert "360_day" in refusal(flows("360_day")).message


def test_a_grid_is_no_station():
    cube = xr.Dataset({"rain": (("time", "y", "x"), np.ones((3, 2, 2)))}, {"time": DAYS})
    assert "grid of 2 y by 2 x" in refusal(netcdf(cube)).message
    assert values(reading(netcdf(cube.isel(x=[0], y=[1])))) == [1, 1, 1]


@pytest.mark.parametrize("way", ["storage", "link", "virtual"])
def test_netcdf_never_reads_another_file(tmp_path, way):
    np.array(FLOWS).tofile(raw := tmp_path / "private.bin")
    with h5py.File(other := tmp_path / "private.h5", "w") as file:
        file["flow"] = FLOWS
    with h5py.File(sent := tmp_path / "sent.nc", "w") as file:
        if way == "storage":
            file.create_dataset("flow", (3,), "f8", external=[(str(raw), 0, 24)])
        elif way == "link":
            file["flow"] = h5py.ExternalLink(str(other), "flow")
        else:
            layout = h5py.VirtualLayout((3,), "f8")
            layout[:] = h5py.VirtualSource(str(other), "flow", (3,))
            file.create_virtual_dataset("flow", layout)
    assert "linked to other files" in refusal(sent.read_bytes()).message


def test_netcdf_that_declares_more_than_it_holds():
    with h5py.File(data := io.BytesIO(), "w") as file:
        file.create_dataset("flow", (10**11,), "f8", chunks=(1000,))
    assert refusal(data.getvalue()).code == "file_too_large"
