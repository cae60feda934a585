import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import agvshop
from agvshop import InputError
from agvshop.instances import downloads
from support import needs_benchmarks

STAND_IN = b"1 3\n1 1 2 7\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves a stand-in for MK01 on loopback. With `content` None it never answers."""
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            httpd.requests += 1
            if httpd.content is None:
                done.wait(30)
                return
            self.send_response(200)
            self.end_headers()
            self.wfile.write(httpd.content)

    httpd = HTTPServer(("127.0.0.1", 0), Handler)
    httpd.content, httpd.requests = STAND_IN, 0
    threading.Thread(target=httpd.serve_forever, daemon=True).start()
    monkeypatch.delenv("AGVSHOP_DATA", raising=False)
    monkeypatch.setenv("AGVSHOP_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setitem(downloads.SOURCES, "brandimarte", f"http://127.0.0.1:{httpd.server_port}/")
    monkeypatch.setitem(downloads.published_files(), "brandimarte/mk01.txt", [hashlib.sha256(STAND_IN).hexdigest()])
    yield httpd
    done.set()
    httpd.shutdown()
    httpd.server_close()


def test_a_download_is_made_once(server):
    assert [agvshop.read(name).fleet.vehicles for name in ("MK01_1", "mk01_2")] == [3, 2]
    assert server.requests == 1


def test_a_wrong_file_is_refused_and_not_kept(server, tmp_path):
    server.content = b"something else"
    with pytest.raises(InputError, match="SHA-256 differs"):
        agvshop.read("MK01_1")
    assert not list(tmp_path.rglob("*.txt"))


def test_with_no_answer_the_error_says_which_file_to_put_where(server, tmp_path, monkeypatch):
    server.content = None
    monkeypatch.setattr(downloads, "TIMEOUT_SECONDS", 0.2)
    with pytest.raises(InputError, match=f"mk01.txt could not be downloaded.*save it as {tmp_path}"):
        agvshop.read("MK01_1")


def test_the_data_folder_is_used_and_checked(server, tmp_path, monkeypatch):
    monkeypatch.setenv("AGVSHOP_DATA", str(tmp_path))
    with pytest.raises(InputError, match="save it as"):
        agvshop.read("MK01_1")
    (tmp_path / "brandimarte").mkdir()
    (tmp_path / "brandimarte" / "mk01.txt").write_bytes(STAND_IN + b" ")
    with pytest.raises(InputError, match="not the published file"):
        agvshop.read("MK01_1")
    assert server.requests == 0


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'toy01'"):
        agvshop.read("toy001")


def test_bundled_shops_need_no_data(monkeypatch, tmp_path):
    monkeypatch.setenv("AGVSHOP_DATA", str(tmp_path))
    bundled = [entry.name for entry in agvshop.catalogue() if entry.bundled]
    assert [agvshop.read(name).name for name in bundled] == bundled
    assert len(bundled) == 40 + 45 + 3


def test_the_generator_repeats_and_keeps_to_its_sizes():
    shop = agvshop.generate(4, 40, 3, flexibility=2, min_time=5, max_time=6, seed=7)
    assert (
        shop == agvshop.generate(4, 40, 3, flexibility=2, min_time=5, max_time=6, seed=7) != agvshop.generate(4, 40, 3)
    )
    assert {time for job in shop.jobs for times in job.operations for time in times.values()} == {5, 6}
    assert (shop.operation_count, shop.fleet.vehicles, shop.fleet.battery > 30) == (12, 20, True)


@pytest.mark.slow
@needs_benchmarks
def test_every_published_shop_loads_and_the_synthetic_ones_have_their_sizes():
    def size(shop):
        return len(shop.jobs), len(shop.machines), shop.operation_count, shop.fleet

    entries = [entry for entry in agvshop.catalogue("[A-Z]*") if not entry.name.startswith(("BU", "DA", "YF"))]
    shops = {entry.name: agvshop.read(entry.name) for entry in entries}
    assert len(shops) == 45 + 97
    assert size(shops["MK15_3"]) == (30, 15, 284, agvshop.Fleet(5, 30, 20))
    for entry in agvshop.catalogue("MK??_?"):
        assert size(agvshop.read(entry.name.replace("MK", "synth"))) == size(shops[entry.name])


def test_every_classic_file_has_a_source():
    classic = [entry for entry in agvshop.catalogue("[a-z]*") if not entry.bundled]
    sources = {file: downloads.source_of(file) for entry in classic for file in entry.file.split()}
    assert len(classic) == 237 + 120 + 93 + 64 + 4 + 198 + 54
    assert sources["hurink/la21_edata.txt"].endswith("/fjsp/HurinkJurischThole1994/edata/la21.txt")
    assert downloads.source_of("transport/BU/E12.txt").endswith("/BilgeUlusoy/C2/E12.txt")
    assert sources["traffic/liu11_2.data"].endswith("/liu2023-results-900-5/experiments/EX11-2.data")
    assert sources["jobshop/ta01js.txt"].endswith("/jobshop/instances/text/Taillard1993/ta01js.txt")
    assert sources["flexible/01a.txt"].endswith("/fjsp/DauzerePeresPaulli1994/01a.txt")


@needs_benchmarks
@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("ft06", (6, 36, 0)),
        ("mk01", (6, 55, 0)),
        ("mt10c1t", (11, 100, 2)),
        ("kacem1", (5, 12, 0)),
        ("la21_vdata", (10, 150, 0)),
        ("BU12", (4, 13, 2)),
        ("dpp07at_6", (8, 293, 6)),
    ],
)
def test_each_kind_of_classic_shop_loads(name, size):
    shop = agvshop.read(name)
    assert (len(shop.machines), shop.operation_count, shop.fleet.vehicles) == size


@pytest.mark.many_cases
@needs_benchmarks
@pytest.mark.parametrize("entry", agvshop.catalogue("MK*"), ids=lambda entry: entry.name)
def test_each_stored_schedule_is_valid_and_has_its_listed_value(entry):
    result = agvshop.best_known_result(entry.name)
    assert agvshop.check(agvshop.read(entry.name), result.schedule) == []
    assert entry.lower_bound <= entry.best_known <= result.makespan == entry.own_best


@needs_benchmarks
def test_a_tardiness_shop_has_its_dates_and_weights():
    shop = agvshop.read("la21_wt15")
    work = [sum(time for times in job.operations for time in times.values()) for job in shop.jobs]
    assert [job.due for job in shop.jobs] == [3 * time // 2 for time in work]
    assert [job.weight for job in shop.jobs] == [4] * 3 + [2] * 9 + [1] * 3
    assert (dict(shop.objective), shop.transport, len(agvshop.catalogue("la*_wt*"))) == ({"tardiness": 1}, False, 120)


@needs_benchmarks
def test_an_assembly_shop_and_a_shop_with_operators_load():
    assembly, manned = agvshop.read("DAFJS07"), agvshop.read("ft10_p7")
    assert (assembly.operation_count, len(assembly.machines), len(agvshop.catalogue("[DY]*FJS??"))) == (85, 10, 50)
    assert any(len(job.needs) > 1 for job in assembly.jobs)
    assert list(manned.crews.values()) == [7]
    assert all(manned.machine(name).uses == tuple(manned.crews) for name in manned.machines)
