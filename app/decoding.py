"""Hands the public decoder its shop."""

from agvshop.domain.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.heuristics.evolution import public_decoder
from agvshop.reading import as_shop


class Decoder(public_decoder.Decoder):
    __doc__ = public_decoder.Decoder.__doc__

    def __init__(self, shop: Shop | PathLike, *, reserve: float | None = None) -> None:
        super().__init__(as_shop(shop), reserve=reserve)
