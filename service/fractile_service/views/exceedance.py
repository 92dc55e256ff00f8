"""The view of `exceedance`, which has no chart."""

from fractile_service.charts.text import spoken
from fractile_service.meta import FitMeta, ParentInForce
from fractile_service.views.methods import COLES, RANKS, Method, fit_method
from fractile_service.views.view import View


class ExceedanceMeta(FitMeta):
    parent: ParentInForce | None


def _method(meta: ExceedanceMeta) -> Method:
    if meta.parent:
        family = spoken(meta.parent.distribution)
        return Method(f"Each value is looked up in the given {family} distribution.", [COLES])
    if meta.distribution:
        return fit_method(meta, "the sample")
    sentence = "Each value's probability is interpolated between the sample's plotting positions."
    limits = ["Clopper and Pearson (1934), Biometrika 26"] if meta.confidence else []
    return Method(sentence, [RANKS, *limits])


EXCEEDANCE = View(ExceedanceMeta, _method)
