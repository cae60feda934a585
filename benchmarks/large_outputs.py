"""Times `agvshop plot` on a plan of 20,000 operations, in which nearly every job is late. It takes about a minute."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import agvshop

shop = agvshop.generate(2000, 50, 10, vehicles=20, rules="all", objective="tardiness=1,makespan=1")
result = agvshop.solve(replace(shop, clock=agvshop.Clock("2027-01-04T06:00", "minute")), time_limit=8)
with tempfile.TemporaryDirectory() as folder:
    result.save(Path(folder, "plan.json"))
    for name in ("plan.png", "plan.xlsx", "plan.html"):
        started = time.monotonic()
        subprocess.run([sys.executable, "-m", "agvshop", "plot", "plan.json", "-o", name], cwd=folder, check=True)
        print(f"{name}: {time.monotonic() - started:.1f} s", flush=True)
