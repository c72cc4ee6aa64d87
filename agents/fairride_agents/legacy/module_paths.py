"""The modules that had another path in 1.0.0, which imports and pickles may still name."""

import importlib
import sys

_PACKAGE = "fairride_agents"
_NOW_IN = {
    "baselines": "evaluation",
    "controller": "policies",
    "episodes": "evaluation",
    "intervals": "evaluation",
    "protocol": "evaluation",
    "results": "evaluation",
}


def keep_old_paths() -> None:
    for name, parent in _NOW_IN.items():
        module = importlib.import_module(f"{_PACKAGE}.{parent}.{name}")
        sys.modules[f"{_PACKAGE}.{name}"] = module
        setattr(sys.modules[_PACKAGE], name, module)
    package = sys.modules[_PACKAGE]
    package.controller.load_controller = package.load_controller
