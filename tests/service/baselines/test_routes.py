"""Baselines through the API, on both databases."""

import csv
import gzip
import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from fractile_service.operations.baselines import STATUS
from fractile_service.settings import Settings
from tests.core.baselines.gauges import DAYS, history
from tests.service import harness
from tests.service.reports import Page

PATH, SHORT = "/v1/baselines/rivers", DAYS[-4400:]
TWO = history([0, 1], SHORT)
DAILY = Path(__file__).parents[3] / "examples" / "files" / "daily.csv"
KEYS = {
    "api_keys": "plain,other",
    "owner_keys": "us:old,us:new,them:theirs",
    "read_only_keys": "us:public",
}


@pytest.fixture
def api(store):
    with harness.api(**store) as client:
        yield client


def status(client, *seeds, query="", **options):
    readings = [{"series": f"gauge {seed}", "time": "2025-03-25", "value": 30} for seed in seeds]
    return client.post(
        f"{PATH}/status{query}", json={"readings": readings, "now": "2025-03-26"}, **options
    )


def stations(client):
    return [row["series"] for row in client.get(PATH).json()["rows"]]


def bearing(key):
    return {"headers": {"Authorization": f"Bearer {key}"}}


def test_a_baseline_is_made_grown_replaced_and_removed(api):
    made = api.put(
        PATH,
        json=TWO
        | {
            "half_window_days": 3,
            "series": TWO["series"] | {"dry": []},
            "times": dict.fromkeys(TWO["series"], TWO["times"]),
        },
    )
    assert (made.status_code, made.headers["location"]) == (201, PATH)
    assert [row["problem"] for row in made.json()["rows"]] == [None, None, "empty"]
    before = status(api, 0, 1).json()["rows"]
    part = history([2, 1], SHORT)
    part["series"]["gauge 1"] = [10 * each for each in part["series"]["gauge 1"]]
    added = api.post(f"{PATH}/stations", json=part).json()
    assert [row["half_window_days"] for row in added["rows"]] == [3, 3]
    after = status(api, 0, 1, 2).json()["rows"]
    assert (after[0], after[1]["median"]) == (before[0], pytest.approx(10 * before[1]["median"]))
    assert api.delete(f"{PATH}/stations/gauge 0").status_code == 204
    assert stations(api) == ["gauge 1", "gauge 2"]
    assert api.put(PATH, json={"series": {"dry": []}, "times": []}).status_code == 422
    assert stations(api) == ["gauge 1", "gauge 2"]
    assert api.put(PATH, json=history([5], SHORT)).status_code == 200
    [entry] = api.get("/v1/baselines").json()["baselines"]
    assert (entry["name"], entry["station_count"], stations(api)) == ("rivers", 1, ["gauge 5"])
    assert api.get(f"{PATH}/stations/gauge 1").json()["code"] == "unknown_station"
    assert api.delete(PATH).status_code == 204
    for answer in (api.get(PATH), status(api, 5), api.post(f"{PATH}/stations", json=TWO)):
        assert (answer.status_code, answer.json()["code"]) == (404, "unknown_baseline")


def test_a_stored_station_answers_as_its_history_does(api):
    options = {"half_window_days": 5, "probabilities": [0.2, 0.5]}
    api.put(PATH, json=TWO | options).raise_for_status()
    shown = api.get(f"{PATH}/stations/gauge 1").json()
    direct = api.post("/v1/daily-percentiles?station=gauge 1", json=TWO | options).json()
    assert (shown["rows"], shown["tables"]["latest_year"]) == (
        direct["rows"],
        direct["tables"]["latest_year"],
    )
    levels = api.post("/v1/return-levels?station=gauge 1", json=TWO | {"extract": True}).json()[
        "rows"
    ]
    assert [e["value"] for e in shown["tables"]["levels"]] == pytest.approx(
        [e["value"] for e in levels], rel=1e-3
    )
    [judged] = direct["tables"]["status"]
    body = {
        "readings": [{k: judged[k] for k in ("series", "time", "value")}],
        "now": judged["time"],
    }
    row = api.post(f"{PATH}/status", json=body).json()["rows"][1]
    STATUS.row.model_validate(row, strict=True)
    assert (row["class"], row["probability"]) == (judged["class"], judged["probability"])


def test_attributes_pass_through_every_format_as_text(client):
    name, cells = "a/b \0 河", {"=name": "=1+1", "latitude": 45.5, "longitude": -110}
    fields = {"station": name, "attributes": json.dumps({name: cells})}
    client.put(
        "/v1/baselines/odd", files={"file": gzip.compress(DAILY.read_bytes())}, data=fields
    ).raise_for_status()
    body = {
        "readings": [{"series": name, "time": "2025-01-01", "value": 3}, 5],
        "now": "2025-01-02",
    }
    point, bad = client.post("/v1/baselines/odd/status?format=geojson", json=body).json()[
        "features"
    ]
    assert (point["geometry"]["coordinates"], bad["geometry"]) == ([-110, 45.5], None)
    assert cells.items() <= point["properties"].items()
    lines = client.post("/v1/baselines/odd/status", json=body, headers={"Accept": "text/csv"}).text
    assert next(csv.DictReader(lines.replace("\0", "").splitlines()))["'=name"] == "'=1+1"
    one = "/v1/baselines/odd/stations/a%2Fb%20%00%20河?time=2025-01-01&value=3000&format="
    assert "much above normal" in client.get(one + "svg").text
    assert "Design levels" in Page(client.get(one + "html").text).text
    assert client.get(one.replace("3000", "ice") + "json").json()["code"] == "invalid_value"


def test_keys_of_one_owner_share_its_baselines_and_no_other_sees_them(store):
    with harness.api(**store, **KEYS) as api:
        api.put(PATH, json=TWO, **bearing("old")).raise_for_status()
        api.put(PATH, json=history([9], SHORT), **bearing("plain")).raise_for_status()
        for key, count in {"new": 2, "public": 2, "plain": 1}.items():
            assert len(status(api, **bearing(key)).json()["rows"]) == count
        for key in ("other", "theirs"):
            assert api.get("/v1/baselines", **bearing(key)).json() == {"baselines": []}
            for method in ("GET", "DELETE"):
                for path in (PATH, f"{PATH}/stations/gauge 0"):
                    assert api.request(method, path, **bearing(key)).status_code == 404
        assert status(api).status_code == 401


def test_a_read_only_key_changes_nothing_and_sees_no_job(tmp_path):
    with harness.api(tmp_path, **KEYS) as api:
        api.put(PATH, json=TWO, **bearing("old")).raise_for_status()
        job = api.post("/v1/sample-size/jobs", json={"probability": 0.9}, **bearing("old")).headers[
            "location"
        ]
        assert api.get(job, **bearing("new")).status_code == 200
        api.headers.update(bearing("public")["headers"])
        assert api.get(f"{PATH}/stations/gauge 0?format=vega-lite").status_code == 200
        for method, path in [
            ("PUT", PATH),
            ("POST", f"{PATH}/stations"),
            ("DELETE", PATH),
            ("DELETE", f"{PATH}/stations/gauge 0"),
            ("POST", "/v1/daily-percentiles/jobs"),
            *((each, job) for each in ("GET", "DELETE")),
            *(("GET", each) for each in ("/v1/jobs", f"{job}/result", "/metrics")),
        ]:
            assert api.request(method, path, json=TWO).json()["code"] == "read_only_key"
        assert stations(api) == ["gauge 0", "gauge 1"]


def test_the_operator_gives_a_plain_keys_baselines_to_a_new_key(tmp_path):
    with harness.api(tmp_path, api_keys="lost") as api:
        api.put(PATH, json=TWO, **bearing("lost")).raise_for_status()
    owner = harness.command(tmp_path, "list", about="baselines")[1].splitlines()[1].split()[0]
    with harness.api(tmp_path, owner_keys=f"{owner}:new") as api:
        assert api.get(PATH, **bearing("new")).status_code == 200
        harness.command(tmp_path, "delete", "rivers", "--owner", owner, about="baselines")
        assert api.get(PATH, **bearing("new")).status_code == 404


@pytest.mark.parametrize(
    "keys", [{"owner_keys": "secret"}, {"api_keys": "secret", "read_only_keys": "us:secret"}]
)
def test_a_key_with_no_owner_or_two_roles_is_refused(keys):
    with pytest.raises(ValidationError, match="owner"):
        Settings(**keys)


def test_baselines_count_against_their_owners_bound_and_never_expire(store):
    with harness.api(**store, max_key_bytes=130_000, retention_days=1e-9) as api:
        size = api.put(PATH, json=TWO).json()["meta"]["baseline"]["stored_bytes"]
        assert 65_000 < size < 130_000
        assert api.put(PATH, json=TWO).status_code == 200
        for refused in (
            api.put(f"{PATH}-2", json=TWO),
            api.put(PATH, json=history(range(4), SHORT)),
            api.post(f"{PATH}/stations", json=history([1, 2, 3], SHORT)),
            api.post("/v1/daily-percentiles/jobs", json=TWO),
        ):
            assert (refused.status_code, refused.json()["code"]) == (429, "too_many_bytes")
        assert stations(api) == ["gauge 0", "gauge 1"]


def test_a_baseline_too_heavy_for_one_call_is_told_to_come_in_parts(tmp_path):
    with harness.api(tmp_path, max_direct_seconds=0.01) as api:
        assert "in parts" in api.put(PATH, json=TWO).json()["detail"]
