"""What people read of a result: summary, charts, the page and work lists."""

CHART_SUFFIXES = (".png", ".svg", ".pdf")  # They are here so that nobody imports Matplotlib just to know them.
FLOOR_SUFFIXES = (*CHART_SUFFIXES, ".gif")
