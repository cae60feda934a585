"""The trade-off between two measures, and its document."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from agvshop.domain.result import Result
from agvshop.domain.storage.documents import Document

FRONT_FORMAT = "agvshop-front/1"


@dataclass(frozen=True)
class Front:
    """Schedules of which none beats another on both `measures`, in the order of the first.

    It is `complete` only if it is proven that there are no others. No schedule has a measure below its entry in
    `lower_bounds`. Each point's own objective is the sum of the two.
    """

    points: Sequence[Result]
    measures: tuple[str, str]
    complete: bool
    lower_bounds: Mapping[str, float]
    interrupted: bool = False

    @property
    def values(self) -> list[tuple[float, float]]:
        """Each point's two measures."""
        first, second = self.measures
        return [(point.measures[first], point.measures[second]) for point in self.points if point.measures]

    def to_document(self) -> Document:
        return {
            "format": FRONT_FORMAT,
            "objectives": list(self.measures),
            "complete": self.complete,
            "interrupted": self.interrupted,
            "lower_bounds": dict(self.lower_bounds),
            "points": [point.to_document() for point in self.points],
        }
