"""A proof goes on only while it pays."""

from types import SimpleNamespace

import pytest

from agvshop.model.bounds.relaxations import Patience
from agvshop.runtime.run.run import UNTUNED


@pytest.mark.parametrize(
    ("seconds", "bound", "improved_at", "has_run_out"),
    [
        pytest.param(1, 900, 0.9, False, id="within its least time"),
        pytest.param(4, 900, 0.1, True, id="no gain"),
        pytest.param(4, 950, 3.9, False, id="the gap is closing"),
        pytest.param(4, 910, 3.9, True, id="a slow gain, while the search gains"),
        pytest.param(4, 910, 0.1, False, id="a slow gain, once the search has stalled"),
    ],
)
def test_patience(seconds, bound, improved_at, has_run_out):
    run = SimpleNamespace(
        seconds=0, lower_bound=900, objective=1000, improvements=[SimpleNamespace(seconds=improved_at)], tuning=UNTUNED
    )
    patience = Patience(run, least_seconds=2)
    run.seconds, run.lower_bound = seconds, bound
    assert patience.has_run_out() == has_run_out
