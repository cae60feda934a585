"""One colour for each job, the same in every view."""

import colorsys

FIRST_COLOURS = (
    "#4e9bd6 #f5993d #59b86b #e66767 #a78bd4 #b98d75 #ee9bcf #c9cb4a #4cc9d6 #8fa3b8 "
    "#b3d4f2 #ffd199 #b0e3a1 #ffb8b3 #d9c9ee #dfc4b0 #d85fa5 #94a83a #2fa596 #e0b42a"
).split()
GOLDEN_TURN = 0.381966


def job_colour(index: int) -> str:
    """All are light enough for black text."""
    if index < len(FIRST_COLOURS):
        return FIRST_COLOURS[index]
    red, green, blue = colorsys.hls_to_rgb(index * GOLDEN_TURN % 1, (0.58, 0.7, 0.82)[index % 3], 0.75)
    return f"#{round(255 * red):02x}{round(255 * green):02x}{round(255 * blue):02x}"
