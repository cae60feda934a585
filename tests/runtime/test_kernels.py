"""The short cuts that rest on Numba's private parts, and what a first solve compiles."""

import json
import os
import re
from typing import NamedTuple

import numpy as np
import pytest

from agvshop.runtime.jit.intrinsics import Reference
from agvshop.runtime.jit.kernels import devote_process_to_compiling, entry_point, kernel, routine
from agvshop.runtime.run.child import run_in_child
from support import cli


class Inner(NamedTuple):
    values: np.ndarray
    factor: int


class Outer(NamedTuple):
    inner: Inner
    total: np.ndarray


@pytest.fixture
def kernels(monkeypatch):
    monkeypatch.setattr("agvshop.runtime.jit.cache.cache_folder", lambda: None)

    @kernel
    def scaled(inner, index):
        return inner.factor * inner.values[index]

    @routine
    def add(outer, index):
        outer.total[0] += scaled(outer.inner, index)

    @entry_point
    def add_both(outer):
        add(outer, 0)
        add(outer, 1)
        return scaled(Inner(outer.total, 1), 0)

    assert add_both(Outer(Inner(np.array([3, 4]), 2), np.zeros(1, np.int64))) == 14
    return scaled, add, add_both


@pytest.mark.slow
def test_a_kernel_is_compiled_once_for_all_constants_and_takes_tuples_by_reference(kernels):
    for inner in kernels[:2]:
        ((first, _),) = inner.signatures
        assert isinstance(first, Reference)


def test_only_an_entry_point_is_assembled(kernels):
    def has_machine_code(function):
        (compiled,) = function.overloads.values()
        return bool(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))

    *inner, entry = kernels
    (compiled,) = entry.overloads.values()
    assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cpython_wrapper_name)
    assert not any(map(has_machine_code, inner))


def test_llvm_is_told_that_a_tuple_never_changes(kernels):
    (compiled,) = kernels[1].overloads.values()
    assert re.search(r"noalias dereferenceable\(\d+\) %arg.outer", compiled.library.get_llvm_str())


@pytest.mark.slow
@pytest.mark.parametrize("options", [(), ("--method", "milp"), ("--method", "cpsat"), ("--objective", "flow_time")])
def test_a_tiny_shop_is_proven_with_nothing_compiled(tmp_path, options):
    ran = cli(
        "solve", "toy01", *options, "--time-limit", 600, "--json", env=os.environ | {"AGVSHOP_CACHE": str(tmp_path)}
    )
    assert (json.loads(ran.stdout)["status"], ran.stderr, [*tmp_path.rglob("*.kernel")]) == ("optimal", "", [])


@pytest.mark.slow
def test_the_exact_solver_too_takes_the_shortest_of_the_plans_that_are_on_time(tmp_path):
    jobs = [{"name": name, "operations": [{"M1": 1, "M2": 5}, {"M1": 4, "M2": 1}], "due": 99} for name in "AB"]
    document = {"format": "agvshop-instance/4", "jobs": jobs, "transport": False, "objective": "tardiness"}
    (shop := tmp_path / "shop.json").write_text(json.dumps(document))
    ran = cli("solve", shop, "--time-limit", 600, "--json", env=os.environ | {"AGVSHOP_CACHE": str(tmp_path)})
    assert (json.loads(ran.stdout)["makespan"], ran.stderr) == (3, "")


@pytest.mark.slow
def test_after_the_command_compile_no_solve_compiles_anything():
    assert "All is compiled" in cli("compile").stdout
    for shop, method in (("workshop_lanes", "hybrid"), ("workshop", "de"), ("synth01_2", "dispatch")):
        assert "Compil" not in cli("solve", shop, "--method", method, "--max-evaluations", 100).stderr


def test_a_compilers_process_resolves_each_call_once():
    def task(send):
        import numba
        from numba.core.registry import cpu_target

        devote_process_to_compiling()
        (context := cpu_target.typing_context).refresh()
        function = context.resolve_value_type(max)
        first, second = (function.get_call_type(context, (numba.int64,) * 2, {}) for _ in range(2))
        send((first is second, str(first.return_type)))

    assert list(run_in_child(task, lambda: False)) == [(True, "int64")]
