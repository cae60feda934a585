"""Measures what users wait for: start-up, time limits and Ctrl-C, as whole commands. It needs a POSIX system."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import agvshop


def timed(*arguments, interrupt_after=None):
    """The command's seconds, or those after the interrupt; its peak memory in MB; and what it printed."""
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen([sys.executable, "-m", "agvshop", *map(str, arguments)], stdout=output)
        if interrupt_after:
            time.sleep(interrupt_after)
            process.send_signal(signal.SIGINT)
        began = time.monotonic()
        _, _, usage = os.wait4(process.pid, 0)
        output.seek(0)
        return time.monotonic() - began, usage.ru_maxrss // 1024, output.read()


print(f"--help: {timed('--help')[0]:.2f} s")
for method in ("hgwoa", "hybrid"):
    seconds, megabytes, _ = timed("solve", "synth15_3", "--method", method, "--max-evaluations", 100, "--workers", 1)
    print(f"{method}, start-up: {seconds:.2f} s, {megabytes} MB")

with tempfile.TemporaryDirectory() as folder:
    large = Path(folder, "large.json")
    agvshop.write(agvshop.generate(250, 30, 12, vehicles=20, battery=120), large)
    for method in ("hybrid", "hgwoa", "ga", "pso", "de", "milp", "cpsat"):
        shop, limit = ("synth01_2", 4) if method in ("milp", "cpsat") else (large, 4 if method == "hybrid" else 1)
        seconds, megabytes, printed = timed("solve", shop, "--method", method, "--time-limit", limit, "--json")
        solving = json.loads(printed)["seconds"]
        print(f"{method}, limit {limit} s: solve {solving} s, command {seconds:.2f} s, {megabytes} MB")
        if method not in ("ga", "pso", "de"):
            seconds, _, _ = timed(
                "solve", shop, "--method", method, "--output", Path(folder, "plan.json"), interrupt_after=3.5
            )
            print(f"{method}, Ctrl-C: {seconds:.2f} s")
