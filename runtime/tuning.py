"""The tuned numbers of one solve. Each algorithm keeps its own in one class, whose defaults a researcher may change."""

from typing import Any, TypeVar

Parameters = TypeVar("Parameters")


class Tuning:
    """`tuning[AnnealingParameters]` is the one of that class that was given, or else one with the defaults."""

    def __init__(self, *changed: object) -> None:
        self._by_class: dict[type, Any] = {type(parameters): parameters for parameters in changed}

    def __getitem__(self, kind: type[Parameters]) -> Parameters:
        if kind not in self._by_class:
            self._by_class[kind] = kind()
        return self._by_class[kind]  # type: ignore[no-any-return]


UNTUNED = Tuning()
