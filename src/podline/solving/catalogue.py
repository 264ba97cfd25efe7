"""The methods, by name."""

from importlib import import_module
from typing import cast

from podline.methods.common.job import Method
from podline.model.errors import InputError, did_you_mean

# Imported on demand, so that a solve loads only its own method's kernels.
_HOMES = {
    "auto": "podline.solving.auto:solve_auto",
    "aip": "podline.methods.paper.procedures:solve_aip",
    "fcp": "podline.methods.paper.procedures:solve_fcp",
    "benders": "podline.methods.paper.procedures:solve_benders",
    "arc": "podline.methods.paper.procedures:solve_arc",
}


def method_named(name: str) -> Method:
    if name not in _HOMES:
        raise InputError(f"there is no method '{name}'. {did_you_mean(name, _HOMES)}")
    module, function = _HOMES[name].split(":")
    return cast(Method, getattr(import_module(module), function))
