"""Signals and limits, on real processes. The timeouts only catch a hang; speed is for the benchmarks."""

import json
import os
import pty
import re
import resource
import signal
import subprocess
import zipfile

import psutil
import pytest

import agvshop
from support import COMMAND, INPUTS, cli, is_running, wait_until


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "number"),
    [
        ("hybrid", signal.SIGINT),
        ("hybrid", signal.SIGTERM),
        ("hgwoa", signal.SIGHUP),
        ("hgwoa", signal.SIGINT),
        ("milp", signal.SIGINT),
        ("cpsat", signal.SIGTERM),
    ],
)
def test_a_signal_saves_the_best_schedule_and_leaves_no_process(tmp_path, method, number):
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    command = [
        *COMMAND,
        "solve",
        "synth01_2",
        "--method",
        method,
        "--time-limit",
        "900",
        "--output",
        tmp_path / "plan.json",
    ]
    shown = bytearray()

    def shows(text):
        try:
            shown.extend(os.read(screen, 100_000))
        except BlockingIOError:
            return False
        return re.search(text, shown)

    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, text=True, env=os.environ | {"TERM": "xterm"}
    ) as process:
        try:
            wait_until(lambda: shows(rb"[2-9] of 900 s, makespan [0-9]"))  # the live progress
            children = (
                wait_until(lambda: psutil.Process(process.pid).children())
                if method in ("milp", "cpsat")
                else psutil.Process(process.pid).children()
            )
            process.send_signal(number)
            printed, _ = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, "interrupted" in printed) == (130, True)
    assert not any(map(is_running, children))
    result = agvshop.read_result(tmp_path / "plan.json")
    assert (result.interrupted, agvshop.check(result.shop, result.schedule)) == (True, [])


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def sparse_file(path):
    with path.open("wb") as file:
        file.truncate(20_000_000_000)


def edited_sheet(old, new):
    def write(path):
        with zipfile.ZipFile(INPUTS / "shop.xlsx") as good, zipfile.ZipFile(path, "w") as bad:
            for name in good.namelist():
                bad.writestr(
                    name, good.read(name).replace(old, new) if name.endswith("sheet1.xml") else good.read(name)
                )

    return write


def many_points(path):
    layout = {"load": "0", "coordinates": {str(number): [number, 0] for number in range(100_000)}}
    path.write_text(json.dumps({"format": "agvshop-instance/1", "jobs": [], "layout": layout}))


@pytest.mark.slow
@pytest.mark.parametrize(
    "write",
    [
        sparse_file,
        many_points,
        lambda path: path.write_text("2000000000 2000000000\n"),
        lambda path: path.write_text("job,operation,M1\n" + "".join(f"J,{n},1\n" for n in range(20_001))),
        lambda path: path.write_text("job,operation,M1\n" + "".join(f"J,{n},1\n" for n in range(4_000_000))),
        lambda path: path.write_text(
            (INPUTS / "shop.json").read_text().replace('"vehicles": 2', '"vehicles": 2000000000')
        ),
        lambda path: path.write_text("1 1\n1 1 1 1e300\n"),
        edited_sheet(b'<row r="9"', b'<row r="999999999999"'),
        edited_sheet(b'"A4:A5"', b'"A4:ZZZ1048576"'),
    ],
    ids=["bytes", "locations", "header", "operations", "many operations", "vehicles", "time", "row", "merge"],
)
def test_a_file_past_a_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path, write):
    write(tmp_path / "shop")
    ran = cli("solve", tmp_path / "shop", preexec_fn=capped, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert (ran.returncode, "Traceback" in ran.stderr) == (2, False)
    assert "limit" in ran.stderr or "no heading" in ran.stderr


@pytest.mark.slow
def test_the_largest_times_do_not_overflow():
    most = 9_999_999.999
    layout = agvshop.Layout(["Z", "A", "B"], [[most] * 3] * 3, "Z", "Z", "Z")
    shop = agvshop.Shop([[{"A": most}, {"B": 0.001}] * 10_000], layout=layout, fleet=agvshop.Fleet(200))
    for method in ("hgwoa", "hybrid"):
        assert agvshop.solve(shop, method, max_evaluations=2, workers=1, time_limit=600).makespan == 300_009_999_979.999
