"""Every experiment, by the name that `fractile reproduce` takes."""

from functools import partial

from fractile_service.papers import bands, bins, note
from fractile_service.papers.experiment import Experiment

_CRITERION = {
    "4": "Table 4: broken lines on probability paper",
    "lines": "Table 4 with plain broken lines, as its text suggests",
    "5": "Table 5: least squares in the P direction",
    "6": "Table 6: least squares in the X direction",
    "7": "Table 7: maximum likelihood and least squares, n = 15",
    "8": "Table 8: maximum likelihood and least squares, n = 30",
    "9": "Table 9: maximum likelihood and least squares, n = 100",
}
_PAJARI, _CSORGO = "Pajari et al. 2021", "Csörgő and Viharos 1989"

EXPERIMENTS = {
    "1": Experiment(f"{_PAJARI}, Table 1: ranked values as quantiles", bins.table_1),
    **{
        name: Experiment(f"{_PAJARI}, {title} (10⁶ d_mse)", partial(bins.criterion_table, name))
        for name, title in _CRITERION.items()
    },
    "10": Experiment(f"{_PAJARI}, Table 10: mean parameters", bins.table_10),
    "2014": Experiment("Makkonen and Pajari 2014: Gumbel samples of two", bins.pairs_2014),
    "I": Experiment(f"{_CSORGO}, Table I: band constants", partial(bands.constants, 100)),
    "limit": Experiment(f"{_CSORGO}, Table I beside its limit", partial(bands.constants, None)),
    "coverage": Experiment(f"{_CSORGO}, section 4: coverage of 90% bands (%)", bands.coverage),
    "note": Experiment("The percentile note: its example, and Tables 2 and 3", note.tables),
}
