"""The files of the classic job shop."""

import pytest

import agvshop

GRAPH = "4 3 2\n0 1\n1 3\n2 3\n1 0 5\n1 1 7\n1 1 3\n2 0 4 1 6\n"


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


ROUTES = [[{"M1": 5}, {"M2": 7}, {"M3": 1}], [{"M2": 3}, {"M1": 4}, {"M3": 2}]]
PAIRS, MATRICES = "0 5 1 7 2 1\n1 3 0 4 2 2\n", "Times\n5 7 1\n3 4 2\nMachines\n1 2 3\n2 1 3\n"
LIBRARY = "Two follow.\n+++\n instance one\n+++\n A 1x1 shop, from 1988\n 1 1\n 0 9\n+++\n instance two\n+++++\n"
TAILLARD = "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"


@pytest.mark.parametrize(
    ("text", "pick"),
    [
        (f"{LIBRARY} Another\n 2 3\n{PAIRS}+++++ EOF +++++\n", "TWO"),
        (f"Our own 2x3 shop\n2\u00a03\n{PAIRS}", None),
        (f"3 2\n{PAIRS}", None),
        (f"1 10\n{PAIRS}", None),
        ("2 3\n" + PAIRS.replace("\n", " -1 -1\n"), None),
        ("2 3\n5 7 1\n3 4 2\n1 2 3\n2 1 3\n", None),
        (f"{TAILLARD}1 1 5 5 0 0\nTimes\n9\nMachines\n1\n{TAILLARD}2 3 5 5 0 0\n{MATRICES}", 2),
        ('{"a": {"duration_matrix": [[5, 7, 1], [3, 4, 2]], "machines_matrix": [[0, 1, [2]], [1, 0, 2]]}}', None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_forms_as_they_are_found(tmp_path, text, pick):
    assert [list(job.operations) for job in read(tmp_path, text, pick=pick).jobs] == ROUTES


def test_a_file_of_many_needs_a_name_and_keeps_its_line_numbers(tmp_path):
    with pytest.raises(agvshop.InputError, match="2 instances; name one with --pick: 'one', 'two'"):
        read(tmp_path, f"{LIBRARY}2 3\n{PAIRS}")
    with pytest.raises(agvshop.InputError, match=r"line 13: .*must not be negative"):
        read(tmp_path, f"{LIBRARY}2 3\n{PAIRS.replace('4', '-4')}", pick="two")


def test_valid_fjsplib_stays_so_with_a_notice(tmp_path, caplog):
    assert read(tmp_path, "1 2\n1 1 2 5\n").jobs[0].operations == ({"M2": 5},)
    assert "also fits" in caplog.text


def test_a_graph_of_operations_becomes_a_job_for_each_unbranched_stretch(tmp_path):
    shop = read(tmp_path, GRAPH)
    assert [len(job.operations) for job in shop.jobs] == [2, 1, 1]
    assert [need.job for need in shop.jobs[2].needs] == ["J1", "J2"]
    assert (shop.jobs[2].operations, shop.transport) == (({"M1": 4, "M2": 6},), False)


@pytest.mark.parametrize(("arc", "message"), [("3 0", "circle"), ("2 4", "line 4: .*no operation 4")])
def test_a_bad_arc_is_explained(tmp_path, arc, message):
    with pytest.raises(agvshop.InputError, match=message):
        read(tmp_path, GRAPH.replace("\n2 3\n", f"\n{arc}\n"))
