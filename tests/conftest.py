import os
import shutil
import signal
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import agvshop
from support import INPUTS, quick_result

# Seeded by default. HYPOTHESIS_PROFILE=long explores afresh, for some minutes.
_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=60, **_common)
settings.register_profile("long", max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", 5000)), **_common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

# Under nohup, a command that a test starts would ignore the hang-up that the test sends. A handler is not inherited.
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


@pytest.fixture
def shop():
    """Three jobs, three machines and two vehicles with a tight battery. Its optimum is 25."""
    return agvshop.read(INPUTS / "shop.json")


@pytest.fixture
def result(shop):
    return quick_result(shop)


@pytest.fixture
def held_by_excel(monkeypatch):
    """Files in this set behave as on Windows while Excel shows them: they can be read, but not written or replaced."""
    held, real_open, real_replace = set(), Path.open, Path.replace

    def open_file(path, mode="r", *arguments, **options):
        if path in held and "r" not in mode:
            raise PermissionError(13, "Permission denied")
        return real_open(path, mode, *arguments, **options)

    def replace(path, target):
        if target in held:
            raise PermissionError(13, "Permission denied")
        return real_replace(path, target)

    monkeypatch.setattr(Path, "open", open_file)
    monkeypatch.setattr(Path, "replace", replace)
    return held


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in (item for item in items if item.get_closest_marker("many_cases")):
        seen[item.function] += 1
        if seen[item.function] > 3:
            item.add_marker("slow")


def pytest_terminal_summary(terminalreporter, config):
    if os.environ.get("AGVSHOP_NO_SKIPS") and terminalreporter.stats.get("skipped"):
        terminalreporter.write_line("Tests were skipped, but AGVSHOP_NO_SKIPS is set.", red=True)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("AGVSHOP_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="module")
def open_page():
    """Opens a file in Chromium. The test fails if the page has an error or asks for anything else."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    faults = []

    def open_file(path, **device):
        page = browser.new_context(offline=True, viewport={"width": 1300, "height": 900}, **device).new_page()
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda request: (
                request.url in (path.as_uri(), "about:blank")
                or request.url.startswith("data:")
                or faults.append(request.url)
            ),
        )
        page.goto(path.as_uri())
        return page

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        yield open_file
    assert faults == []
