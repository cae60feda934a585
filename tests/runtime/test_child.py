import os
import pickle
import signal
import subprocess
import sys
import time

import psutil
import pytest

import agvshop
from agvshop.domain.shop.rules import Rule
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import Child, run_in_child
from support import is_running, wait_until


def never():
    return False


def test_one_child_serves_many_tasks_and_its_printing_does_no_harm():
    with Child() as child:
        first, second = (list(child.run(lambda send: (print("noise"), send(os.getpid())), never)) for _ in range(2))
    assert first == second != [os.getpid()]
    assert not psutil.pid_exists(first[0])


def test_a_crash_is_an_error_and_the_next_task_gets_a_new_child():
    with Child() as child:
        with pytest.raises(agvshop.SolverError, match="code -9"):
            list(child.run(lambda _: os.kill(os.getpid(), signal.SIGKILL), never))
        assert list(child.run(lambda send: send(7), never)) == [7]


def test_only_the_fields_of_a_problem_are_sent_so_another_thread_may_fill_its_caches(shop):
    problem = Problem(shop)
    before = pickle.dumps(problem)
    assert (len(problem.ranks), problem.rules, shop.job(shop.jobs[0].name)) == (len(problem.steps), set(), shop.jobs[0])
    assert pickle.dumps(problem) == before
    assert list(run_in_child(lambda send: send(problem.ranks), never)) == [problem.ranks]


def test_an_altered_shop_keeps_nothing_that_was_cached(shop):
    assert (shop.rules, shop.altered(objective={"driving": 1}).rules) == (set(), {Rule.OBJECTIVE})


def test_a_task_that_overruns_is_killed():
    sent = []
    sent.extend(run_in_child(lambda send: (send(os.getpid()), time.sleep(600)), lambda: bool(sent)))
    assert not psutil.pid_exists(sent[0])


def test_a_child_does_not_outlive_a_killed_parent():
    script = (
        "import os, time; from agvshop.runtime.run.child import run_in_child\n"
        "for pid in run_in_child(lambda send: (send(os.getpid()), time.sleep(600)), lambda: False):\n"
        "    print(pid, flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    wait_until(lambda: not is_running(child))


@pytest.mark.slow
def test_highs_works_from_a_script_with_no_guard_whatever_its_thread_count(tmp_path):
    (tmp_path / "model.py").write_text("raise SystemExit('the user has a model.py')")
    (tmp_path / "script.py").write_text(
        "import agvshop\n"
        "for workers in (1, 2):\n"
        "    print(agvshop.solve('toy22', agvshop.Milp(quick_start=False), workers=workers, time_limit=120).status)"
    )
    ran = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("optimal\noptimal\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("modules", ["highspy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, highspy"])
def test_both_solvers_import_into_one_process(modules):
    assert subprocess.run([sys.executable, "-c", f"import {modules}"]).returncode == 0


def test_no_thread_of_a_child_waits_on_standard_input():
    """On Windows, that would hang the import of NumPy."""
    assert list(run_in_child(lambda send: send(os.path.samestat(os.fstat(0), os.stat(os.devnull))), never)) == [True]  # noqa: PTH116


def test_ctrl_c_that_reaches_a_child_does_not_stop_it():
    assert list(run_in_child(lambda send: (signal.raise_signal(signal.SIGINT), send("alive")), never)) == ["alive"]


def test_a_program_that_a_child_has_started_ends_with_it():
    def start_a_program(send):
        send(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid)

    with Child() as child:
        program = psutil.Process(*child.run(start_a_program, never))
    wait_until(lambda: not is_running(program))
