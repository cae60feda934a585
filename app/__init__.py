"""Schedules a flexible job shop together with its battery-powered vehicles.

The names in __init__.pyi are the public interface. The modules behind them may change.
"""

import logging

import lazy_loader

# Each name is imported on first use, so a command pays only for the libraries that it needs.
_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    return _public_name(name)
