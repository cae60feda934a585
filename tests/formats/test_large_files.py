"""Files that are far larger than their shops, and shops that are too large for a workbook."""

import zipfile

import pytest

import agvshop
from agvshop import InputError, Job, Machine, Shop
from tabular import read, read_sheets, write_tables

HEADER, ROW = "job,operation,machine,time\n", "J1,1,M1,5\n"


def with_formatted_rows(source, target, rows, columns):
    """As Excel saves a sheet that was coloured down to its last row."""
    cells = "".join(f'<c r="{letter}%d" s="0"/>' for letter in "ABCDEFGHIJ"[:columns])
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            head, end, tail = old.read(name).partition(b"</sheetData>")
            with new.open(name, "w") as part:
                part.write(head)
                for first in range(10, rows if end else 0, 10_000):
                    lines = (
                        f'<row r="{n}" ht="15">{cells.replace("%d", str(n))}</row>'
                        for n in range(first, first + 10_000)
                    )
                    part.write("".join(lines).encode())
                part.write(end + tail)
    return target


@pytest.mark.slow
def test_a_million_formatted_rows_change_nothing(tmp_path):
    shop = read_sheets(tmp_path, {"Operations": "job,operation,machine,time / A,1,Saw,3 / A,2,Mill,4"})
    (tmp_path / "large").mkdir()
    assert agvshop.read(with_formatted_rows(tmp_path / "shop.xlsx", tmp_path / "large/shop.xlsx", 1_000_000, 4)) == shop


@pytest.mark.parametrize(
    ("count", "phrase"), [(3_000_000, "lines is over the limit"), (900_000, "repeat an earlier one")]
)
def test_a_table_that_repeats_one_row_is_refused(tmp_path, count, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, HEADER + ROW * count)


def test_so_is_any_other_table_of_a_plant(tmp_path):
    tables = {"operations": "job,machine,time / A,Saw,1", "closed": [["from", "to"], *[[1, 2]] * 50_000]}
    with pytest.raises(InputError, match=r"closed\.csv: the rows that repeat"):
        agvshop.read(write_tables(tmp_path, tables))


def lanes(count):
    return [(f"n{n % 400}", f"m{n // 400}", 1) for n in range(count)]


@pytest.mark.slow
def test_one_lane_too_many_is_refused(tmp_path):
    write_tables(tmp_path, {"floor": [["from", "to", "time"], *lanes(100_001)]})
    with pytest.raises(InputError, match="100,001 lanes is over the limit of 100,000"):
        read(tmp_path, HEADER + ROW, layout=tmp_path / "floor.csv")
    nodes = {node: None for lane in lanes(100_001) for node in lane[:2]}
    with pytest.raises(InputError, match="100,001 lanes is over the limit of 100,000"):
        agvshop.Layout.from_lanes(nodes, lanes(100_001), "n0")
    both_ways = [way for a, b, time in lanes(100_000) for way in ((a, b, time), (b, a, time))]
    assert len(agvshop.Layout.from_lanes(nodes, both_ways, "n0").network.lanes) == 200_000


def shop_with_setups(families, machines):
    names = [f"F{n}" for n in range(families)]
    rules = [
        Machine(
            f"M{m}",
            setups={a: {b: 1 + (i * j + m) % 50 for j, b in enumerate(names) if a != b} for i, a in enumerate(names)},
        )
        for m in range(machines)
    ]
    return Shop([Job(name, [{"M0": 1}], family=name) for name in names], machines=rules, transport=False)


@pytest.mark.slow
def test_many_set_ups_are_written_so_that_they_are_read_back(tmp_path):
    agvshop.write(shop := shop_with_setups(100, 30), tmp_path / "shop.xlsx")
    assert agvshop.read(tmp_path / "shop.xlsx") == shop


@pytest.mark.slow
def test_a_workbook_that_could_not_be_read_is_not_written(tmp_path):
    wide = Shop([[{f"M{m}": 1 for m in range(60)}] * 100] * 200, transport=False)
    with pytest.raises(InputError, match=r"too large to read; write the shop as \.json"):
        agvshop.write(wide, tmp_path / "shop.xlsx")
    assert not [*tmp_path.iterdir()]
