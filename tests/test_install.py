"""The wheel, the sdist and a git URL each install, and work outside the checkout."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import PEPit
import pytest

import pepc

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "sdist", "git"])
def test_an_installed_pepc_proves_ccd(route, tmp_path):
    pytest.importorskip("pip")
    source, site, elsewhere = (tmp_path / name for name in ("source", "site", "elsewhere"))
    for folder in ("pepc", "grammar"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    for file in ("pyproject.toml", "README.md", "CITATION.cff"):
        shutil.copy(ROOT / file, source)
    if route == "git":
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        for step in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Test"]):
            run("git", *step, cwd=source)
        package = f"git+{source.as_uri()}"
    else:
        run(sys.executable, "-m", "build", "--no-isolation", f"--{route}", source)
        (package,) = (source / "dist").iterdir()
    if route == "sdist":
        with tarfile.open(package) as archive:
            assert any(name.endswith("/CITATION.cff") for name in archive.getnames())
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--no-compile", "--disable-pip-version-check"
    # The sdist stands for a machine without a compiler.
    compiler = {"CC": str(tmp_path / "missing")} if route == "sdist" else {}
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, package, env=os.environ | compiler)
    shutil.rmtree(source, ignore_errors=True)

    elsewhere.mkdir()
    there = {"cwd": elsewhere, "env": os.environ | {"PYTHONPATH": str(site), "PEPC_NO_KERNEL": ""}}
    assert run(sys.executable, "-c", "import pepc; print(pepc.__file__)", **there).startswith(str(site))
    is_compiled = run(
        sys.executable, "-c", "from pepc.tensors.kernel.loader import loops; print(bool(loops()))", **there
    )
    assert is_compiled.strip() == str(route != "sdist" and bool(shutil.which("cc")))
    version = subprocess.run([next(site.glob("bin/pepc*")), "--version"], capture_output=True, text=True, **there)
    assert version.stdout == f"pepc {pepc.__version__}\n"
    assert ("loops are in use" if is_compiled.strip() == "True" else "failed to compile") in version.stderr
    assert route != "sdist" or "missing" in (site / "pepc/tensors/kernel/loops.log").read_text()
    assert "<= 2/17" in run(next(site.glob("bin/pepc*")), "prove", "ccd", **there)
    if route != "sdist":
        example = Path(PEPit.__file__).parent / "examples/unconstrained_convex_minimization/gradient_descent.py"
        run(next(site.glob("bin/pepc*")), "import", example, "-o", "gd.pep", **there)
        assert pepc.load(elsewhere / "gd.pep").solve().value == pytest.approx(3 / 18)  # L / (4 n + 2)
    assert (site / "pepc/spec/pep.lark").read_bytes() == (ROOT / "grammar/pep.lark").read_bytes()
    for pattern in ("*.pep", "py.typed"):
        shipped, written = ({path.relative_to(top) for path in (top / "pepc").rglob(pattern)} for top in (site, ROOT))
        assert shipped == written
