import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from agvshop.runtime.jit import cache as kernel_cache
from agvshop.runtime.run import compiling

HELPER = """
from typing import NamedTuple
from agvshop.runtime.jit.kernels import kernel

FACTOR, UNUSED = 2, 0

class Pair(NamedTuple):
    low: int
    high: int

@kernel
def scaled(pair):
    '''Its docstring.'''
    return FACTOR * pair.high
"""
SCRIPT = """
import logging
from agvshop.runtime.jit.kernels import entry_point
from helper import Pair, scaled

logging.basicConfig()

@entry_point
def answer(pair):
    return scaled(pair)

print(answer(Pair(1, 21)), sum(answer.stats.cache_hits.values()))
"""


def run_installed(folder, helper=HELPER):
    """The answer, whether it came from the cache, and whether that was damaged."""
    folder.mkdir(exist_ok=True)
    (folder / "helper.py").write_text(helper)
    (folder / "script.py").write_text(SCRIPT)
    environment = os.environ | {"AGVSHOP_CACHE": str(folder.parent / "cache")}
    ran = subprocess.run([sys.executable, "-B", folder / "script.py"], env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return *map(int, ran.stdout.split()), "damaged" in ran.stderr


@pytest.mark.slow
def test_only_a_change_to_what_a_kernel_uses_compiles_it_again(tmp_path):
    assert run_installed(tmp_path / "first") == (42, 0, False)
    harmless = "# A comment.\n" + HELPER.replace("2, 0", "2, 1").replace("Its docstring", "Another")
    assert run_installed(tmp_path / "second", harmless) == (42, 1, False)
    changes = {
        63: ("2, 0", "3, 0"),
        23: ("FACTOR *", "FACTOR +"),
        2: ("low: int\n    high", "high: int\n    low"),
    }
    for answer, change in changes.items():
        assert run_installed(tmp_path / "first", HELPER.replace(*change)) == (answer, 0, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: content[:900] + bytes(300) + content[1200:],
        lambda content: bytes(len(content)),
        lambda content: b"",
    ],
)
def test_damaged_code_is_compiled_again(tmp_path, damage):
    assert run_installed(tmp_path / "code") == (42, 0, False)
    (file,) = (tmp_path / "cache").rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
    assert [run_installed(tmp_path / "code") for _ in range(2)] == [(42, 0, True), (42, 1, False)]


def test_two_that_start_together_compile_once(tmp_path, monkeypatch):
    compiled = []

    def exercise():
        if not compiled:
            raise kernel_cache.NotCompiledError

    def compile_slowly(exercises):
        compiled.extend(time.sleep(0.1) for _ in exercises)

    monkeypatch.setattr(compiling, "_compile_in_children", compile_slowly)
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)
    with ThreadPoolExecutor() as threads:
        list(threads.map(compiling._compile_once, [[exercise]] * 2))
    assert len(compiled) == 1


def test_what_has_long_been_unused_is_removed(tmp_path):
    names = "kernels/new.kernel", "kernels/old.kernel", "kernels-0123456789abcdef/code", "kernels-of-mine/notes"
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    for path in tmp_path.rglob("*"):
        if path.name != "new.kernel":
            os.utime(path, (0, 0))
    kernel_cache.remove_unused(tmp_path / "kernels")
    assert [(tmp_path / name).exists() for name in names] == [True, False, False, True]


def test_an_unwritable_cache_falls_back_to_the_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("AGVSHOP_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert kernel_cache.cache_folder.__wrapped__().parent.parent == tmp_path
