"""Makes a list of events from an order of the jobs and a choice of machines. Each trip gets the nearest vehicle."""

from agvshop.heuristics.dispatching.queues import PartialSchedule
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.kernel.arrays import ShopArrays, signed
from agvshop.heuristics.kernel.events import TRIP, Events, at, write_trip, write_work
from agvshop.heuristics.kernel.needs import last_to_complete, option_of
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.state import of_job
from agvshop.heuristics.kernel.timing import nearest_vehicle, perform
from agvshop.runtime.kernels import entry_point


@entry_point
def follow_chromosome(
    shop: ShopArrays, rules: Rules | None, progress: PartialSchedule, genes: Chromosome, events: Events
) -> None:
    """Its order has a turn for each event, and must have parts first."""
    for position in range(len(events)):
        job, event = signed(genes.order[position]), at(events, position)
        step, clock = progress.next_event[job] >> 1, of_job(shop, rules, job)
        option = option_of(shop, genes.options, step)
        if rules is not None:
            progress.state[clock] = progress.state[
                last_to_complete(shop, rules, progress.state, progress.next_event[job], clock)
            ]
        if progress.next_event[job] & 1:
            write_work(shop, event, step, option)
        else:
            write_trip(shop, event, step, progress.place[job], signed(shop.option_place[option]))
        if event.kind == TRIP:
            event.resource = nearest_vehicle(shop, rules, progress.state, event, progress.state[clock])
        perform(shop, rules, progress.state, event, clock, True)
        progress.next_event[job] += shop.stride
        progress.place[job] = event.target
