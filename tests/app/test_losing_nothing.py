"""A closed terminal, a damaged cache, a full disk, and the ways of Windows."""

import errno
import os
import pty
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import agvshop
from agvshop import InputError
from agvshop.domain.storage import files
from agvshop.runtime.run import child
from support import COMMAND, FORMATS, cli, quick_result, wait_until

RESULT = FORMATS / "result-1.json"


@pytest.mark.slow
def test_closing_the_terminal_saves_the_best_schedule(tmp_path):
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    command = [*COMMAND, "solve", "synth01_2", "--time-limit", "900", "--output", tmp_path / "plan.json"]
    shown = bytearray()

    def is_solving():
        with suppress(BlockingIOError):
            shown.extend(os.read(screen, 100_000))
        return b"2 of 900 s" in shown or b"3 of 900 s" in shown

    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        try:
            wait_until(is_solving, seconds=240)
            os.close(screen)
            process.send_signal(signal.SIGHUP)
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
            os.close(terminal)
    assert agvshop.read_result(tmp_path / "plan.json").interrupted


def test_nohup_is_heeded():
    script = "import signal; from agvshop.cli.terminal import *; set_up_terminal(); print(signal.getsignal(1).name)"
    assert subprocess.check_output(["nohup", sys.executable, "-c", script], text=True) == "SIG_IGN\n"


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [("check", RESULT), ("check", RESULT, "--json"), ("--help",)])
def test_output_to_a_full_disk_is_an_error_and_no_verdict(arguments):
    with Path("/dev/full").open("w") as full:
        ran = subprocess.run([*COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ran.returncode, ran.stderr) == (2, "Error: standard output cannot be written (No space left on device)\n")


@pytest.mark.slow
def test_a_reader_that_stops_reading_changes_no_verdict():
    with subprocess.Popen([*COMMAND, "check", RESULT], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["xlsx", "csv", "html"])
def test_a_full_disk_leaves_the_old_files_as_they_were(tmp_path, suffix):
    quick_result("workshop").save(tmp_path / "plan.json")
    assert cli("plot", RESULT, "-o", f"old.{suffix}", cwd=tmp_path).returncode == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def nearly_full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    ran = cli("plot", "plan.json", "-o", f"old.{suffix}", cwd=tmp_path, preexec_fn=nearly_full)
    assert (ran.returncode, ran.stderr.count("\n"), "cannot be written" in ran.stderr) == (2, 1, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_if_the_last_replace_fails_nothing_is_replaced_and_the_drafts_are_named(tmp_path, held_by_excel, monkeypatch):
    monkeypatch.setattr(files, "REPLACE_PAUSES", (0,))
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    files.write_together(dict.fromkeys(paths, "older"))
    files.write_together(dict.fromkeys(paths, "old"))
    held_by_excel.add(paths[1])
    with pytest.raises(InputError, match=r"b\.csv cannot be written") as caught:
        files.write_together(dict.fromkeys(paths, "new"))
    drafts = set(tmp_path.iterdir()).difference(paths)
    assert [path.read_text() for path in (*paths, *drafts)] == ["old", "old", "new", "new"]
    assert all(str(draft) in str(caught.value) for draft in drafts)


def test_a_replace_that_a_virus_scanner_blocks_is_tried_again(tmp_path, held_by_excel, monkeypatch):
    held_by_excel.add(tmp_path / "plan.json")
    monkeypatch.setattr(files.time, "sleep", lambda _: held_by_excel.clear())
    files.write_whole(tmp_path / "plan.json", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_without_process_groups_a_child_is_ended_with_its_tree(monkeypatch):
    commands = []
    monkeypatch.delattr(os, "killpg")
    monkeypatch.setattr(subprocess, "run", lambda command, **_: commands.append(command))
    assert list(child.run_in_child(lambda send: send(1), lambda: False)) == [1]
    assert [command[:4] for command in commands] == [["taskkill", "/F", "/T", "/PID"]]


def test_a_child_that_cannot_start_on_a_full_disk_costs_only_the_proof(monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(child.tempfile, "TemporaryDirectory", full)
    with pytest.raises(agvshop.SolverError, match=r"cannot be started \(No space left"):
        list(child.run_in_child(print, lambda: False))


@pytest.mark.slow
def test_redirected_output_is_utf8_whatever_the_system_prefers(tmp_path):
    agvshop.write(agvshop.Shop([[{"铣床": 1}]], transport=False), tmp_path / "shop.json")
    ran = cli("solve", tmp_path / "shop.json", "--method", "dispatch", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "铣床" in ran.stdout


def test_on_windows_a_name_is_no_pattern():
    script = "import agvshop.cli as c; c.app = lambda **options: print(options['windows_expand_args']); c.main()"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
