import json
import os

import pytest
from hypothesis import given

import agvshop
from agvshop import InputError
from agvshop.domain.results.result import result_from_document
from agvshop.domain.storage.files import require_writable, write_whole
from support import FORMATS, quick_result, shops


@pytest.mark.slow
@given(shops())
def test_any_result_survives_its_document(shop):
    result = quick_result(shop)
    assert result_from_document(json.loads(json.dumps(result.to_document()))) == result


def test_the_file_uses_the_public_names(result, tmp_path):
    result.save(tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text())
    assert document["gap"] == (document["makespan"] - document["lower_bound"]) / document["makespan"]
    assert list(document["moves"][0]) == ["vehicle", "kind", "job", "operation", "from", "to", "start", "end"]
    assert document["improvements"][-1]["makespan"] == document["makespan"]
    assert document["settings"]["population"] == 60
    assert agvshop.read_result(tmp_path / "plan.json") == result


def test_a_file_needs_only_its_schedule_and_cannot_claim_a_proof(result):
    document = {key: result.to_document()[key] for key in ("format", "makespan", "operations", "moves", "instance")}
    loaded = result_from_document(document | {"status": "optimal", "their own key": 1})
    assert (loaded.schedule, loaded.status, loaded.gap) == (result.schedule, "feasible", None)


def test_a_bad_field_is_named(result):
    document = json.loads(json.dumps(result.to_document()))
    document["moves"][2]["start"] = "soon"
    with pytest.raises(InputError, match=r"moves\[2\].start"):
        result_from_document(document)
    with pytest.raises(InputError, match="newer agvshop"):
        result_from_document(document | {"format": "agvshop-result/99"})


def test_schedules_give_tables(result):
    assert result.schedule.operations_table()["end"].max() < result.schedule.moves_table()["end"].max()
    assert {"from", "to"} < set(result.schedule.moves_table().columns)


def test_files_of_each_released_format_still_open(shop):
    assert agvshop.read(FORMATS / "instance-1.json") == agvshop.read(FORMATS / "workbook-1.xlsx") == shop
    stored = agvshop.read_result(FORMATS / "result-1.json")
    assert (stored.shop, stored.makespan, stored.status) == (shop, 25, "optimal")
    assert agvshop.check(shop, stored.schedule) == []


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_whole(tmp_path / "plan.json", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_whole(tmp_path / "link", "text")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "text"


@pytest.mark.parametrize(("path", "phrase"), [("missing/plan.json", "does not exist"), (".", "is a folder")])
def test_an_unwritable_path_is_found_beforehand(tmp_path, path, phrase):
    with pytest.raises(InputError, match=phrase):
        require_writable(tmp_path / path)


def test_a_file_that_excel_holds_is_found_beforehand(tmp_path, held_by_excel):
    (tmp_path / "plan.xlsx").touch()
    held_by_excel.add(tmp_path / "plan.xlsx")
    with pytest.raises(InputError, match="open in Excel"):
        require_writable(tmp_path / "plan.xlsx")
