"""Right answers from outside the project.

series.json
    Seven real annual series: maximum sea levels at Port Pirie (Tawn 1993, as in R's evd),
    maximum daily precipitation at Fort Collins, and U.S. Geological Survey peak flows of the
    Potomac, Moose, Guadalupe and Presque Isle rivers and of Orestimba Creek.
sample_quantiles.csv
    R 4.2's `quantile()`, types 1 to 9, and Hmisc's `hdquantile()`; a column a probability.
quantile_limits.csv
    Equal-tailed 95% limits from `scipy.stats.quantile_test`.
lab_and_life.json
    Made-up lab results and lifetimes, with the answers of R's EnvStats and survival.
design_life.json
    Made-up records, with levels and risks by an independent fine quadrature.
region.json
    The study of examples/files/region.csv by R's lmom, with 20,000 simulated regions.
late_entry.json
    Made-up units that came under watch late, with the answers of lifelines 0.30.3.
"""

import csv
import json
from importlib.resources import files
from pathlib import Path

_HERE = Path(__file__).parent

SERIES = {
    name: entry["values"] for name, entry in json.loads((_HERE / "series.json").read_text()).items()
}


def answers(name):
    return json.loads((_HERE / f"{name}.json").read_text())


def table(name):
    """The rows of one of the CSV files, as text."""
    with (_HERE / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def example(operation):
    """The request body in examples/."""
    return json.loads((_HERE.parents[1] / "examples" / f"{operation}.json").read_text())


def published(name):
    """A paper's figures beside an independent recomputation, as `fractile reproduce` ships them."""
    text = (files("fractile_service.papers") / f"{name}.csv").read_text()
    return list(csv.DictReader(text.splitlines()))
