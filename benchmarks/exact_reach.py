"""How large a generated shop each exact method proves in 20 s. It stops at the first size at which it proves none."""

import agvshop

SIZES = [(2, 3), (3, 3), (4, 3), (5, 3), (5, 4), (6, 4), (8, 4), (10, 4), (10, 5)]  # jobs, and operations in each
FLEETS = {
    "one vehicle": (1, 30),
    "two vehicles": (2, 30),
    "three vehicles": (3, 30),
    "three with no battery": (3, None),
}
SEEDS = (1, 2, 3)

for method in ("milp", "cpsat"):
    for label, (vehicles, battery) in FLEETS.items():
        for jobs, operations in SIZES:
            shops = [agvshop.generate(jobs, 4, operations, vehicles=vehicles, seed=seed) for seed in SEEDS]
            shops = [shop if battery else shop.with_fleet(battery=None, charge_time=None) for shop in shops]
            results = [agvshop.solve(shop, method, time_limit=20) for shop in shops]
            proofs = [result.bound_source for result in results if result.status == "optimal"]
            print(f"{method}, {label}, {jobs * operations} operations: {len(proofs)} proven", proofs, flush=True)
            if not proofs:
                break
