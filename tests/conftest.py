import os

import pytest
from hypothesis import HealthCheck, settings

import agvshop
from support import INPUTS, quick_result

# Seeded by default. HYPOTHESIS_PROFILE=long explores afresh, for some minutes.
_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=60, **_common)
settings.register_profile("long", max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", 5000)), **_common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture
def shop():
    """Three jobs, three machines and two vehicles with a tight battery. Its optimum is 25."""
    return agvshop.read(INPUTS / "shop.json")


@pytest.fixture
def result(shop):
    return quick_result(shop)


def pytest_terminal_summary(terminalreporter, config):
    if os.environ.get("AGVSHOP_NO_SKIPS") and terminalreporter.stats.get("skipped"):
        terminalreporter.write_line("Tests were skipped, but AGVSHOP_NO_SKIPS is set.", red=True)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("AGVSHOP_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
