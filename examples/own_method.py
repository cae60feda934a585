"""Put a method of your own, in plain Python, into a campaign beside HGWOA."""

import random
from dataclasses import dataclass

import agvshop


@dataclass
class HillClimbing:
    """Keeps any change that is no worse."""

    name = "hill-climbing"
    machine_changes: float = 0.3

    def prepare(self):
        agvshop.Decoder.prepare()

    def solve(self, run):
        decoder, draw = agvshop.Decoder(run.shop), random.Random(run.seed)
        order = draw.sample(decoder.jobs, len(decoder.jobs))
        machines = [draw.choice(names) for names in decoder.eligible]
        best = float("inf")
        while not run.finished:
            new_order, new_machines = order.copy(), machines.copy()
            if draw.random() < self.machine_changes:
                operation = draw.randrange(len(machines))
                new_machines[operation] = draw.choice(decoder.eligible[operation])
            else:
                new_order.insert(draw.randrange(len(order)), new_order.pop(draw.randrange(len(order))))
            makespan = decoder.makespan(new_order, new_machines)
            run.count()
            if makespan < best:
                run.offer(decoder.schedule(new_order, new_machines))  # The run checks it.
            if makespan <= best:
                best, order, machines = makespan, new_order, new_machines


runs = agvshop.bench(["synth01_2", "synth02_2"], [HillClimbing(), "hgwoa"], "own-method", runs=3, max_evaluations=3000)
print(runs.pivot_table("makespan", "instance", "method"))
print(agvshop.report("own-method"))
