"""One colour for each job, the same in every view."""

import colorsys
from itertools import cycle

from agvshop.domain.assemblies import products_of
from agvshop.domain.shop import Shop

FIRST_COLOURS = (
    "#4e9bd6 #f5993d #59b86b #e66767 #a78bd4 #b98d75 #ee9bcf #c9cb4a #4cc9d6 #8fa3b8 "
    "#b3d4f2 #ffd199 #b0e3a1 #ffb8b3 #d9c9ee #dfc4b0 #d85fa5 #94a83a #2fa596 #e0b42a"
).split()
GREYS = ("#f7f7f7", "#b4b4b4", "#dedede", "#9c9c9c", "#c9c9c9")
GOLDEN_TURN = 0.381966
LEAST_PRODUCTS, FIRST_HUE = 3, 0.57
PRODUCT_LIGHTNESS, PART_LIGHTNESSES = 0.56, (0.9, 0.8, 0.68, 0.85, 0.74)


def job_colour(index: int) -> str:
    """All are light enough for black text."""
    if index < len(FIRST_COLOURS):
        return FIRST_COLOURS[index]
    return _colour(index * GOLDEN_TURN, (0.58, 0.7, 0.82)[index % 3])


def job_colours(shop: Shop) -> dict[str, str]:
    """Where there are several products, each has a hue of its own, and its parts are lighter shades of it."""
    product_of = products_of(shop.parts_first)
    products = {job.name: index for index, job in enumerate(job for job in shop.jobs if job.name not in product_of)}
    if not product_of or len(products) < LEAST_PRODUCTS:
        return {job.name: job_colour(index) for index, job in enumerate(shop.jobs)}
    shades = {name: cycle(PART_LIGHTNESSES) for name in products}
    colours = {}
    for job in shop.jobs:
        product = product_of.get(job.name, job.name)
        lightness = PRODUCT_LIGHTNESS if product == job.name else next(shades[product])
        colours[job.name] = _colour(FIRST_HUE + products[product] * GOLDEN_TURN, lightness)
    return colours


def job_greys(shop: Shop) -> dict[str, str]:
    """Print tells only a few greys apart, so they repeat, and the labels name the jobs."""
    return dict(zip((job.name for job in shop.jobs), cycle(GREYS)))


def _colour(hue: float, lightness: float) -> str:
    red, green, blue = colorsys.hls_to_rgb(hue % 1, lightness, 0.75)
    return f"#{round(255 * red):02x}{round(255 * green):02x}{round(255 * blue):02x}"
