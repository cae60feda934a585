import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from hypothesis import given

import agvshop
from agvshop.heuristics.hybrid.stages import plan_stages
from agvshop.heuristics.kernel import compiling
from agvshop.model.cpsat import method as cpsat
from agvshop.runtime.findings import consult
from agvshop.runtime.problem import Problem
from support import shops


def test_the_hybrid_beats_hgwoa_on_the_same_number_of_evaluations():
    hybrid, hgwoa = (
        agvshop.solve("synth06_2", m, max_evaluations=100_000, workers=1, time_limit=600) for m in ("hybrid", "hgwoa")
    )
    assert hybrid.makespan < 0.9 * hgwoa.makespan


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_a_toy_is_proven_with_any_number_of_workers(workers):
    result = agvshop.solve("toy24", workers=workers, time_limit=120)
    assert (result.status, result.makespan) == ("optimal", 75)


@given(shops())
def test_even_one_evaluation_gives_a_valid_schedule(shop):
    result = agvshop.solve(shop, max_evaluations=1, workers=1)
    assert (agvshop.check(shop, result.schedule), result.evaluations) == ([], 1)


@pytest.mark.parametrize("switch", [{"recombination": False}, {"local_search": False}])
def test_it_works_with_a_part_switched(switch):
    result = agvshop.solve("synth01_2", agvshop.Hybrid(**switch), max_evaluations=3000, workers=1, time_limit=600)
    assert result.makespan < result.improvements[0].makespan


def test_it_works_with_windows():
    result = agvshop.solve("synth01_2", agvshop.Hybrid(windows=True, flow=False), time_limit=2, workers=2)
    assert (result.status, result.notes) == ("feasible", ())


@pytest.mark.parametrize("workers", [1, 2])
def test_a_pause_for_the_exact_models_does_not_chill_the_long_round(workers):
    run = SimpleNamespace(problem=Problem(agvshop.read("synth05_2")), workers=workers, progress=0.0, evaluations=0)
    stages = plan_stages(run, awaits_seeds=lambda: False)
    next(stages)
    run.progress, run.evaluations = 0.02, 100_000
    next(stages)
    run.progress, run.evaluations = 0.5, 110_000
    long_round = next(stages)
    assert (long_round.is_pilot, long_round.heat) == (False, 1)


def test_the_search_goes_on_and_says_so_when_an_exact_solver_crashes(monkeypatch):
    def crash(run, child, *_):
        consult(run, child, lambda _: os.kill(os.getpid(), signal.SIGSEGV))
        run.max_evaluations = run.evaluations + 500_000

    monkeypatch.setattr(cpsat, "consult", crash)
    result = agvshop.solve("toy24", workers=2, time_limit=600)
    assert (result.status, result.makespan) == ("feasible", 75)
    assert "An exact solver failed" in result.notes[0]


def test_kernels_are_cached_under_a_name_that_any_source_file_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("AGVSHOP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compiling, "__file__", str(tmp_path / "kernel" / "compiling.py"))
    folders = set()
    for source in ("x = 1", "x = 2"):
        (tmp_path / "other.py").write_text(source)
        folders.add(compiling.cache_folder.__wrapped__())
    assert [folder.parent for folder in folders] == [tmp_path / "cache"] * 2


def test_two_that_start_together_compile_once(tmp_path, monkeypatch):
    compilations = []
    monkeypatch.setattr(
        compiling, "_compile_in_children", lambda exercises: compilations.extend(time.sleep(0.1) for _ in exercises)
    )
    with ThreadPoolExecutor() as threads:
        list(threads.map(compiling._compile_once, [tmp_path] * 2, [{"kernels": [print]}] * 2))
    assert len(compilations) == 1


def test_an_unwritable_cache_falls_back_to_the_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("AGVSHOP_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert compiling.cache_folder.__wrapped__().parent.parent == tmp_path
