"""Job shops as pairs of machine and time."""

import pytest

import agvshop


def read(tmp_path, text, **options):
    (tmp_path / "shop.txt").write_text(text)
    return agvshop.read(tmp_path / "shop.txt", **options)


@pytest.mark.parametrize("lines", ["0 5 1 7\n1 3 0 4", "1 5 2 7\r\n\n2\t3 1 4\n"])
def test_machines_count_from_0_or_from_1(tmp_path, lines):
    shop = read(tmp_path, f"# a comment\n2 2\n{lines}")
    assert [list(job.operations) for job in shop.jobs] == [[{"M1": 5}, {"M2": 7}], [{"M2": 3}, {"M1": 4}]]
    assert not shop.transport


def test_vehicles_put_it_on_the_grid(tmp_path):
    assert read(tmp_path, "2 2\n0 5 1 7\n1 3 0 4", vehicles=3).fleet.vehicles == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n0 5 1 7\n1 3 0 4", "declares 3 jobs, but there are lines for 2"),
        ("3 2\n0 5 1 7\n1 3 0 4\n0 1 1", "line 4: machine 1 has no time"),
        ("2 2\n0 5 1 7\n2 3 0 4", "no machine 2"),
        ("2 2\n0 5 1 7\n1 -3 0 4", "line 3"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(agvshop.InputError, match=message):
        read(tmp_path, text)
