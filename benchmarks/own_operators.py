"""How the decoder and the example made of `agvshop.operators` compare with the built-in HGWOA."""

import statistics
import sys
import time
from pathlib import Path

import numpy as np

import agvshop

sys.path.append(str(Path(__file__).parent.parent / "examples"))
from own_hgwoa import OwnHgwoa

SECONDS, TURNS = 3, 5
CASES, SEEDS, EVALUATIONS = [f"MK{number:02}_2" for number in range(1, 11)], 20, 50_000


def speed_of_decoder(shop):
    decoder = agvshop.Decoder(shop)
    orders, choices = agvshop.operators.start(decoder, 60, np.random.default_rng(1))
    started, evaluations = time.monotonic(), 0
    while time.monotonic() < started + SECONDS:
        evaluations += len(decoder.objectives(orders, choices))
    return evaluations / (time.monotonic() - started)


def speed_of(shop, method, seed):
    result = agvshop.solve(shop, method, time_limit=SECONDS, workers=1, seed=seed)
    return result.evaluations / result.seconds


def mean_makespan(case, method):
    options = {"max_evaluations": EVALUATIONS, "workers": 1, "time_limit": 600}
    return statistics.fmean(agvshop.solve(case, method, seed=seed, **options).makespan for seed in range(1, SEEDS + 1))


shop = agvshop.read("MK10_2")
for turn in range(1, TURNS + 1):
    built_in, decoder, own = speed_of(shop, "hgwoa", turn), speed_of_decoder(shop), speed_of(shop, OwnHgwoa(), turn)
    print(
        f"hgwoa {built_in:,.0f} a second; objectives {decoder / built_in:.2f} of that, the example {own / built_in:.2f}"
    )
ratios = []
for case in CASES:
    built_in, own = mean_makespan(case, "hgwoa"), mean_makespan(case, OwnHgwoa())
    ratios.append(own / built_in)
    print(f"{case}: hgwoa {built_in:.1f}, the example {own:.1f} ({own / built_in - 1:+.1%})", flush=True)
print(f"On average the example is {statistics.fmean(ratios) - 1:+.2%}.")
