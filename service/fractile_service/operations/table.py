"""The table of operations: every module of `catalog`, by the name in its route."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any

from fractile_service.operations import catalog
from fractile_service.operations.operation import Operation

OPERATIONS: Mapping[str, Operation[Any]] = {
    module.OPERATION.name: module.OPERATION
    for module in (
        importlib.import_module(f"{catalog.__name__}.{entry.name}")
        for entry in pkgutil.iter_modules(catalog.__path__)
    )
}
