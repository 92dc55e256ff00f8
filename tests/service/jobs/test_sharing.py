"""No key and no job keeps the workers from the others."""

from contextlib import closing

import numpy as np
import pytest

from fractile import costs
from fractile.distributions.family import Parameters
from fractile.frequency.limits import calibration
from fractile_service import formats
from fractile_service.jobs import runner
from fractile_service.jobs.ledger import Ledger
from fractile_service.jobs.records import Order, Task
from fractile_service.jobs.store import Store
from fractile_service.limits import Limits
from fractile_service.operations import packing
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import Work, prepare
from fractile_service.settings import Settings
from tests.service import harness
from tests.service.calls import answered
from tests.service.harness import command
from tests.service.http.problems import refusal
from tests.service.jobs.bodies import NAME, TINY, lasting, work_of

LEVELS = OPERATIONS["return-levels"]


@pytest.mark.slow
def test_each_key_has_its_own_limit_and_the_operator_can_cancel_a_withdrawn_key(tmp_path):
    careless, careful = ({"Authorization": f"Bearer {key}"} for key in ("careless", "careful"))
    with harness.api(tmp_path, api_keys="careless,careful", max_unfinished_jobs=3) as client:
        for _ in range(3):
            harness.submit(client, NAME, TINY, **careless)
        refusal(client.post(f"/v1/{NAME}/jobs", json=TINY, headers=careless), 429, "too_many_jobs")
        careful_job = harness.submit(client, NAME, TINY, **careful)

        _, listed = command(tmp_path, "list", api_keys="careful")
        _, owners, keys, *_ = zip(*map(str.split, listed.splitlines()[1:]), strict=True)
        assert keys == ("unknown", "unknown", "unknown", "1")
        assert command(tmp_path, "cancel", "--owner", owners[0]) == (0, "Cancelled: 3\n")
        theirs = client.get("/v1/jobs", headers=careless).json()["jobs"]
        assert [job["status"] for job in theirs] == ["cancelled"] * 3

        assert command(tmp_path, "cancel", careful_job[-32:], "0" * 32)[0] == 2
        assert client.get(careful_job, headers=careful).json()["status"] == "queued"
        assert command(tmp_path, "cancel", careful_job[-32:]) == (0, "Cancelled: 1\n")


@pytest.mark.slow
@pytest.mark.parametrize("more", [{"curve": True}, {"calibrate": True, "return_periods": [100]}])
def test_the_last_step_of_return_levels_only_puts_its_chunks_together(monkeypatch, more):
    monkeypatch.setattr(costs, "replica", lambda *_: 1e-4)
    body = LEVELS.example | {"distribution": "log_pearson3", "simulations": 30_000} | more
    work = prepare(LEVELS, body, Limits())
    parts, computed, value_at = list(map(work.chunk, range(work.chunks))), [], Parameters.value_at

    def counted(parameters, standard):
        computed.append(np.size(levels := value_at(parameters, standard)))
        return levels

    monkeypatch.setattr(Parameters, "value_at", counted)
    calibration.forget()
    answer = work.merge(parts, parts.__getitem__)
    assert work.chunks > 1
    assert sum(computed) < 1000
    assert answer.rows[0]["upper"]
    assert answer == work.run()
    assert sum(computed) > 1000


def test_a_merge_that_leaves_the_rows_unread_writes_the_same_answer(monkeypatch):
    monkeypatch.setattr(costs, "replica", lambda *_: 1e-3)
    values = LEVELS.example["values"]
    series = {'"Åre" ]': values, "too short": [1.0], "sorted": sorted(values), "short": values[:9]}
    for simulations in (300, 1500):
        work = prepare(LEVELS, {"series": series, "simulations": simulations}, Limits())
        parts = list(map(work.chunk, range(work.chunks)))
        written = formats.to_json(work.merge(parts, None, packing.unread))
        assert written == formats.to_json(work.run())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"confidence": None, "simulations": None},
        {"distribution": "gumbel", "method": "mle", "curve": True},
        {"distribution": "pearson3"},
    ],
    ids=str,
)
def test_a_network_gives_the_same_answer_in_chunks_and_with_progress(monkeypatch, options):
    generator = np.random.default_rng(0)
    series = {"flat": [5.0] * 20}
    series |= {str(i): generator.lognormal(5, 0.5, 20 + i % 2).tolist() for i in range(6)}
    body = {"series": series, "simulations": 200} | options
    answer = prepare(LEVELS, body, Limits()).run()
    assert {each["series"] for each in answered(answer.rows)} == set("012345")

    monkeypatch.setattr(costs, "station_fit", lambda *_: 0.4)
    work, heard = prepare(LEVELS, body, Limits()), []
    assert work.chunks >= 3
    assert work.merge(map(work.chunk, range(work.chunks))) == answer
    assert work.simulation.run(heard.append) == answer
    assert sum(heard) == pytest.approx(work.seconds)


def test_stations_of_one_length_cost_less_after_the_first():
    def seconds(lengths):
        series = {str(i): LEVELS.example["values"][:n] for i, n in enumerate(lengths)}
        return prepare(LEVELS, {"series": series, "method": "l_moments"}, Limits()).seconds

    assert seconds([14, 14, 14]) < seconds([12, 13, 14])


@pytest.mark.parametrize("refused", [[5.0] * 20, [5.0, 6.0] * 10, [1e200 * n for n in range(20)]])
def test_stations_that_are_refused_do_not_make_a_request_too_heavy(refused):
    good = {"good": np.random.default_rng(0).lognormal(5, 0.5, 20).tolist()}
    alone = prepare(LEVELS, {"series": good}, Limits())
    series = good | {str(i): refused for i in range(50)}
    work = prepare(LEVELS, {"series": series, "keep_sentinels": True}, Limits())
    assert work.plan.simulation().seconds == alone.plan.simulation().seconds
    assert answered(work.run().rows) == alone.run().rows


def test_stations_of_one_length_share_a_chunk_where_they_fit_into_one(monkeypatch):
    monkeypatch.setattr(costs, "replica", lambda *_: 1e-4)
    values = LEVELS.example["values"]
    series = {f"{n} {i}": values[:n] for n in (12, 13, 14) for i in range(3)}
    work = prepare(LEVELS, {"series": series, "method": "l_moments"}, Limits())
    chunks = [packing.loads(work.chunk(index))[0]["outcomes"] for index in range(work.chunks)]
    assert list(map(len, chunks)) == [3, 3, 3]


def test_large_jobs_that_take_turns_are_planned_once_each(tmp_path, monkeypatch):
    planned, plan = [], runner.plan
    monkeypatch.setattr(runner, "plan", lambda request: planned.append(1) or plan(request))
    monkeypatch.setattr(Work, "chunk", lambda *_: "[]")
    order = Order.of(work_of(lasting(10)))
    order = Order(**vars(order) | {"text": order.text.ljust(5 * 10**6)})
    with closing(Store(Settings(data_dir=tmp_path))) as store:
        ids, worker = [store.submit(order, "").id for _ in range(3)], runner.Runner(store, 1)
        for number in range(3):
            for job in ids:
                worker.run(Task(job, 0, number))
        assert [store.get("", job).done for job in ids] == [3] * 3
    assert len(planned) == 3


def test_a_worker_does_not_take_its_own_merge_for_a_cancelled_one(tmp_path):
    with closing(Store(Settings(data_dir=tmp_path))) as store:
        merged, cancelled = (Task(store.submit(Order.of(work_of(TINY)), "").id, 0, 0) for _ in "ab")
        Ledger(store).succeed(merged, b"{}")
        store.cancel("", cancelled.job)
        assert [Ledger(store).is_wanted(each) for each in (merged, cancelled)] == [True, False]
