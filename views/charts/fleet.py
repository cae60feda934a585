"""A fleet study as a table with advice, and as a chart."""

from typing import TYPE_CHECKING

from agvshop.domain.errors import counted
from agvshop.domain.results.answers import WORTHWHILE_GAIN, FleetStudy, time_held_up
from agvshop.domain.values import format_time
from agvshop.views.times import objective_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fleet_table(study: FleetStudy) -> str:
    blocks = []
    for battery, results in study.by_battery().items():
        shop = results[0].shop
        lines = [
            f"Battery {battery}"
            if battery is not None
            else "Batteries as listed"
            if shop.fleet.has_battery
            else "No battery",
            f"Vehicles {objective_name(shop).capitalize():>11}    Gain  Lower bound     Gap"
            + ("  Without traffic   Held up" if shop.layout.traffic else ""),
        ]
        previous = None
        for result in results:
            value = result.objective or 0
            gain = f"{1 - value / previous:.1%}" if previous else ""
            gap = "optimal" if result.status == "optimal" else f"{result.gap:.1%}"
            bound = format_time(result.lower_bound or 0)
            lines.append(f"{result.shop.fleet.vehicles:>8}{format_time(value):>12}{gain:>8}{bound:>13}{gap:>8}")
            if shop.layout.traffic:
                free = "" if result.without_traffic is None else format_time(result.without_traffic)
                lines[-1] += f"{free:>17}{format_time(time_held_up(result)):>10}"
            previous = value
        blocks.append("\n".join([*lines, *_advice(study, battery)]))
    return "\n\n".join(blocks)


def _advice(study: FleetStudy, battery: float | None) -> list[str]:
    enough, proven = study.enough(battery), study.proven_enough(battery)
    results, bound = study.by_battery()[battery], format_time(study.unlimited_fleet_bound)
    sentences = []
    if (jam := study.jams_after(battery)) is not None:
        sentences.append(
            f"After {counted(jam, 'vehicle')}, another only adds to the jam: it gains without traffic, but not with it."
        )
    elif enough is not None and enough != proven:
        sentences.append(
            f"Another vehicle stops paying after {enough}: each further one gained under {WORTHWHILE_GAIN:.0%}."
        )
    elif enough is None and study.is_still_gaining(battery):
        sentences.append("The largest fleet tried still gained. Try more with --vehicles.")
    elif enough is None and len(results) > 1:
        sentences.append(
            "These runs cannot tell how many vehicles pay: the search found nothing better for a larger fleet, "
            "but the bounds leave room. Give it longer with --time-limit."
        )
    if proven is not None:
        return [
            *sentences,
            f"Proven: more than {counted(proven, 'vehicle')} cannot help, as no fleet can beat {bound}.",
        ]
    room, largest = 1 - study.unlimited_fleet_bound / (results[-1].objective or 1), results[-1].shop.fleet.vehicles
    limit = f"Proven: no fleet can beat {bound}, so vehicles beyond {largest} can gain at most {room:.1%}."
    return [*sentences, limit]


def fleet_chart(study: FleetStudy) -> "Figure":
    """The study as a Matplotlib figure."""
    from agvshop.views.charts.figures import chart_style, curve_style, new_figure, shortened

    name, measure = study.results[0].shop.name, objective_name(study.results[0].shop)
    with chart_style([name]):
        figure = new_figure(8, 4.8)
        axes = figure.subplots()
        for index, (battery, results) in enumerate(study.by_battery().items()):
            sizes, style, colour = [result.shop.fleet.vehicles for result in results], curve_style(index), f"C{index}"
            values, bounds = [r.objective or 0 for r in results], [r.lower_bound or 0 for r in results]
            suffix = "" if battery is None else f", battery {battery}"
            axes.plot(sizes, values, **style, label=f"{measure}{suffix}")
            style.update(linestyle=":", fillstyle="none")
            axes.plot(sizes, bounds, **style, label=f"lower bound{suffix}")
            if None not in (free := [r.without_traffic for r in results]):
                axes.plot(sizes, free, **style | {"linestyle": "-.", "alpha": 0.6}, label=f"without traffic{suffix}")  # type: ignore[arg-type]
            axes.fill_between(sizes, bounds, values, color=colour, alpha=0.1, linewidth=0)
            if (enough := study.enough(battery)) is not None:
                ring = {"markersize": 13, "fillstyle": "none", "color": colour, "label": f"enough vehicles{suffix}"}
                axes.plot([enough], [values[sizes.index(enough)]], style["marker"], **ring)  # type: ignore[arg-type]
        axes.axhline(
            study.unlimited_fleet_bound, color="#5c6470", linestyle="--", linewidth=1, label="bound for any fleet"
        )
        axes.set(
            xlabel="Vehicles",
            ylabel=measure.capitalize(),
            xticks=sorted({r.shop.fleet.vehicles for r in study.results}),
        )
        axes.set_ylim(bottom=0)
        axes.set_title(f"{shortened(name, 50)}: {measure} against fleet size", loc="left", fontsize=12)
        axes.grid(color="#e6e8eb")
        axes.legend(frameon=False)
    return figure
