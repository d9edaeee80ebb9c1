"""Two-supplier inventory plans: a standing order Q at the cheap supplier, a top-up level S at the flexible one."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twosup_xl._public import *  # noqa: F403

__version__ = "0.3.0"


def __getattr__(name: str) -> Any:
    # SciPy loads with the first public name that is used, so that `twosup --help` does not wait for it.
    if name == "__all__" or not (name.startswith("_") or find_spec(f"{__name__}.{name}")):
        public = import_module("twosup_xl._public")
        if name == "__all__" or name in public.__all__:
            return getattr(public, name)
    raise AttributeError(f"module 'twosup_xl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__getattr__("__all__"), "__version__"])
