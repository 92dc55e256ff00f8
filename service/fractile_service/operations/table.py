"""The table of operations: every module of `catalog`, by the name in its route."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any

from fractile_service.operations import catalog
from fractile_service.operations.operation import Operation

_MODULES = pkgutil.iter_modules(catalog.__path__, f"{catalog.__name__}.")
_DECLARED = [importlib.import_module(module.name).OPERATION for module in _MODULES]
OPERATIONS: Mapping[str, Operation[Any]] = {operation.name: operation for operation in _DECLARED}
