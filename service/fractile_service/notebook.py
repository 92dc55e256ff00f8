"""The service's charts for the library's results, which a notebook shows."""

from typing import Any

import orjson

from fractile import Backtest, Verdict, Verdicts, __version__
from fractile_service.answer import Answer
from fractile_service.charts import Look, renderer
from fractile_service.charts.figure import Source
from fractile_service.operations.catalog import backtest, bin_criterion
from fractile_service.operations.operation import Operation


def svg_of(result: Verdict | Verdicts | Backtest) -> str:
    """Return the picture that the service gives for the same answer."""
    if isinstance(result, Backtest):
        answer = backtest.OPERATION.tabulated(None, result)
        facts = {name: getattr(result, name) for name in ("record_length", "split", "confidence")}
        return _drawn(backtest.OPERATION, answer, facts)
    verdicts = [result] if isinstance(result, Verdict) else result
    facts = {"sample_size": verdicts[0].sample_size, "parent": verdicts[0].parent}
    return _drawn(bin_criterion.OPERATION, bin_criterion.answer_of(verdicts), facts)


def _drawn(operation: Operation[Any], answer: Answer, facts: dict[str, Any]) -> str:
    view = operation.view
    assert view.chart is not None
    meta = view.meta.model_validate(answer.meta | facts | {"version": __version__})
    figure = view.chart.figure(Source(answer, meta, {}, Look()))
    return renderer.convert("svg", orjson.dumps(figure.specification())).decode()
