"""The methods, by name."""

from collections.abc import Callable
from importlib import import_module
from typing import cast

from podline.methods.common.job import Method
from podline.methods.common.result import Status
from podline.methods.common.trip_job import TripJob
from podline.model.errors import InputError, did_you_mean

# Imported on demand, so that a solve loads only its own method's kernels.
_HOMES = {
    "auto": "podline.solving.auto:solve_auto",
    "aip": "podline.methods.paper.procedures:solve_aip",
    "fcp": "podline.methods.paper.procedures:solve_fcp",
    "benders": "podline.methods.paper.procedures:solve_benders",
    "arc": "podline.methods.paper.procedures:solve_arc",
}
PAPER_NEEDS_LINES = "the paper's methods plan lines of modular units, and this is a case of trips"


def trip_method_named(name: str) -> Callable[[TripJob], Status]:
    if name not in _HOMES:
        raise InputError(f"there is no method '{name}'. A case of trips has only 'auto'.")
    if name != "auto":
        raise InputError(f"{PAPER_NEEDS_LINES}; use the method 'auto'")
    return cast(Callable[[TripJob], Status], import_module("podline.methods.blocks.trips.trip_method").plan_blocks)


def method_named(name: str) -> Method:
    if name not in _HOMES:
        raise InputError(f"there is no method '{name}'. {did_you_mean(name, _HOMES)}")
    module, function = _HOMES[name].split(":")
    return cast(Method, getattr(import_module(module), function))
