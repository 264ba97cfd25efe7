"""Plan a bus line run by electric modular units."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from podline.formats.case_folder import read_case as read_case
    from podline.formats.case_folder import write_case as write_case

# Each public name and its module, imported on first use so that `podline --help` stays quick.
_HOMES = {
    "read_case": "formats.case_folder",
    "write_case": "formats.case_folder",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'podline' has no attribute '{name}'")
    return getattr(import_module(f"podline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
