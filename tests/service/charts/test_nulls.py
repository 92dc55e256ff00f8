"""Every chart and report is drawn when estimates or limits are null."""

import json
from copy import deepcopy

import pytest

from fractile.errors import InputError
from fractile_service.charts import Look
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare
from fractile_service.outputs import Output

ESTIMATES = ("value", "calibrated_value", "intensity")
LIMITS = ("lower", "upper")
ESTIMATING = [
    name
    for name, each in OPERATIONS.items()
    if "value" in each.row.columns() and each.view.chart and not each.view.is_observed
]


def with_nulls(answer, columns, rows):
    """The answer with these columns null in a slice of its rows and of its curve."""
    answer = deepcopy(answer)
    for row in answer.rows[rows] + answer.tables.get("curve", [])[rows]:
        row.update({name: None for name in columns if name in row})
    return answer


@pytest.mark.parametrize("name", ESTIMATING)
def test_null_figures_are_left_out_of_a_chart_and_a_report(name):
    operation = OPERATIONS[name]
    work = prepare(operation, operation.example | Output(operation, "svg").further_fields, Limits())
    whole = work.run()
    for columns in (ESTIMATES, LIMITS, LIMITS[:1], ESTIMATES + LIMITS):
        for rows in (slice(None, None, 2), slice(1, None), slice(None)):
            answer = with_nulls(whole, columns, rows)
            report = Output(operation, "html").write(answer, lambda: work.request)
            assert b"None" not in report.assemble([b""] * 20).replace(b"<p>None.", b"")
            for scale in ("linear", "log"):
                output = Output(operation, "vega-lite", look=Look(scale=scale))
                try:
                    chart = json.loads(output.write(answer, lambda: work.request))
                except InputError as error:
                    chart = error.code
                assert "$schema" in chart or (chart == "no_chart_data" and rows == slice(None))
