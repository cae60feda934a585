"""Benchmark files belong to other people, so they are fetched on first use and never bundled."""

import hashlib
import logging
import os
from functools import cache
from pathlib import Path

import platformdirs

from agvshop.domain.errors import InputError, located
from agvshop.domain.storage.files import read_bytes

DATA = Path(__file__).with_name("data")
TIMEOUT_SECONDS = 15
_SCHEDULE_OPT = "https://raw.githubusercontent.com/ScheduleOpt/benchmarks/79f0edc1a2e95ed0e3cc105e79a6d03910a6d091/"
SOURCES = {
    "assembly": f"{_SCHEDULE_OPT}flexible-jobshop/instances/fajsp/BFFMOR2014/",
    "brandimarte": f"{_SCHEDULE_OPT}flexible-jobshop/instances/fjsp/Brandimarte1993/",
    "flexible": f"{_SCHEDULE_OPT}flexible-jobshop/instances/fjsp/",
    "hurink": f"{_SCHEDULE_OPT}flexible-jobshop/instances/fjsp/HurinkJurischThole1994/",
    "jobshop": f"{_SCHEDULE_OPT}jobshop/instances/text/",
    "layouts": "https://raw.githubusercontent.com/msh0576/FJSPT-Scheduler/"
    "1d4b56bb83e8837a0b5ff5cbf035d30a9946e6f1/BenchmarkDataset/dataset/",
    "traffic": "https://raw.githubusercontent.com/TUE-EE-ES/TJSP-toolset/"
    "b9aa41e68693926d79c08c9b195d862224c3fcd0/experimental-results/",
    "transport": "https://raw.githubusercontent.com/wangyuting9836/FJSP_AGV_MILP/"
    "19b954111c67ab3d28f15e10b1ca8a908a3a98e6/benchmark/",
    "transport/BU": "https://raw.githubusercontent.com/Aihong-Sun/Long_Live_Guraduation/"
    "1e3e99480bd7625dc4d9ea0b922ecf19642cbc63/JSP_AGV/Instance/JSP_Transbot/BilgeUlusoy/C2/",
}
log = logging.getLogger(__name__)


@cache
def published_files() -> dict[str, list[str]]:
    """Each file's SHA-256, and the folder at its source, if it is in one there; or its path, if it has another name."""
    return {file: rest for file, *rest in map(str.split, (DATA / "checksums.txt").read_text().splitlines())}


def source_of(file: str) -> str:
    folder = max((folder for folder in SOURCES if file.startswith(f"{folder}/")), key=len)
    name = file.removeprefix(f"{folder}/")
    path = "/".join([*published_files()[file][1:], name])
    return SOURCES[folder] + (parent if (parent := path.rpartition("/")[0]).endswith(Path(name).suffix) else path)


def benchmark_bytes(file: str) -> bytes:
    """A benchmark file, from the folder AGVSHOP_DATA, else from the cache, else from its source."""
    url, checksum = source_of(file), published_files()[file][0]
    cached = Path(os.environ.get("AGVSHOP_CACHE") or platformdirs.user_cache_dir("agvshop"), "benchmarks", file)
    if own := os.environ.get("AGVSHOP_DATA"):
        path = Path(own, file)
        if not path.is_file():
            raise InputError(f"AGVSHOP_DATA has no {file}; download {url} and save it as {path}")
    else:
        path = cached
        if not path.is_file() or _checksum(path) != checksum:
            _download(url, checksum, path)
    if _checksum(path) != checksum:
        raise InputError(f"{path} is not the published file (its SHA-256 differs); replace it with {url}")
    return path.read_bytes()


def _checksum(path: Path) -> str:
    with located(path):
        return hashlib.sha256(read_bytes(path)).hexdigest()


def _download(url: str, checksum: str, path: Path) -> None:
    import pooch

    pooch.get_logger().setLevel("ERROR")
    log.warning("Downloading %s", url)
    advice = f"get it by other means and save it as {path}, or set AGVSHOP_DATA to a folder that has it"
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        pooch.retrieve(url, f"sha256:{checksum}", path.name, path.parent, downloader=downloader)
    except OSError as error:
        raise InputError(f"{url} could not be downloaded ({type(error).__name__}); {advice}") from None
    except ValueError:
        raise InputError(f"{url} did not give the published file (its SHA-256 differs); {advice}") from None
