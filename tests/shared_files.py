"""The folder beside the checkout with reference answers, the baseline and real data. It may be absent."""

import importlib.util
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_module(name):
    spec = importlib.util.spec_from_file_location(name, SHARED / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
