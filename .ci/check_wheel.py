"""Installs the last commit as users would, from a wheel and from git, and solves a bundled shop with each."""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]


def run(*command, **options):
    return subprocess.run([*map(str, command)], check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def check_install(source, scratch):
    site, work = scratch / "site", scratch / "work"
    run(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile", "--target", site, source)
    installed = files_in(site)
    for package, folder in FOLDERS.items():
        for file in run("git", "ls-files", cwd=ROOT / folder).splitlines():
            assert f"{package.replace('.', '/')}/{file}" in installed, f"{folder}/{file} is not installed"

    work.mkdir()
    for name in ("model", "instances", "app"):
        (work / f"{name}.py").write_text("raise SystemExit('this file belongs to the user')")
    run("chmod", "-R", "a-w", site)
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "PYTHONDONTWRITEBYTECODE": "1",
        "AGVSHOP_CACHE": str(scratch / "cache"),
    }
    python = (sys.executable, "-c", "import agvshop; print(agvshop.__file__)")
    assert run(*python, cwd=work, env=environment).startswith(str(site))
    solve = (site / "bin" / "agvshop", "solve", "toy01", "--time-limit", 120, "--json", "--output", "plan.html")
    result = json.loads(run(*solve, cwd=work, env=environment))
    assert (result["status"], result["makespan"]) == ("optimal", 25)
    # Permissions do not stop root, so look as well.
    assert files_in(site) == installed, "solving wrote into the installation"
    run("chmod", "-R", "u+w", site)
    print(f"{source} installs and solves.")


with tempfile.TemporaryDirectory() as temporary:
    scratch = Path(temporary)
    run("git", "clone", "--quiet", ROOT, scratch / "clone")
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", scratch, scratch / "clone")
    check_install(next(scratch.glob("*.whl")), scratch / "from-wheel")
    check_install(f"git+{ROOT.as_uri()}", scratch / "from-git")
