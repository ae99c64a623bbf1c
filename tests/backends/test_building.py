"""The build of the loops, for other compilers and systems than this one."""

import ctypes
import platform
import shutil
import sysconfig
from pathlib import Path

import pytest
from packaging.tags import mac_platforms

from pepc.tensors.kernel import build_hook


@pytest.mark.parametrize(
    ("reported", "machine", "tag"),
    [("macosx-11.1-arm64", "arm64", "11_0_arm64"), ("macosx-14-arm64", "arm64", "14_0_arm64"),
     ("macosx-10.9-universal2", "arm64", "11_0_arm64"), ("macosx-10.13-universal2", "x86_64", "10_13_x86_64"),
     ("macosx-12.6-x86_64", "x86_64", "12_0_x86_64")],
)  # fmt: skip
def test_the_tag_on_macos(reported, machine, tag, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_platform", lambda: reported)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    assert build_hook.platform_tag() == f"macosx_{tag}"
    assert build_hook.platform_tag() in mac_platforms((14, 5), machine)


@pytest.mark.parametrize(
    ("given", "command"),
    [(r"C:\mingw\bin\gcc.exe -O2", [r"C:\mingw\bin\gcc.exe", "-O2"]), ("ccache gcc", ["ccache", "gcc"]),
     (r'"C:\Program Files\clang.exe" -O2', [r"C:\Program Files\clang.exe", "-O2"]),
     (r"'C:\My tools\gcc'", [r"C:\My tools\gcc"]), (r"/my\ tools/gcc", ["/my tools/gcc"])],
)  # fmt: skip
def test_the_name_of_the_compiler(given, command, monkeypatch):
    monkeypatch.setenv("CC", given)
    assert build_hook.compiler_command() == command


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["clang", "gcc -march=native -D_FORTIFY_SOURCE=2"])
def test_other_compilers_build_every_library(compiler, tmp_path, monkeypatch):
    if not shutil.which(compiler.split()[0]) or platform.machine() != "x86_64":
        pytest.skip(f"this needs {compiler} for x86-64")
    for source in Path(build_hook.__file__).parent.glob("*.[ch]"):
        shutil.copy(source, tmp_path)
    monkeypatch.setenv("CC", compiler)
    libraries, failures = build_hook.compile_loops(tmp_path)
    assert (len(libraries), failures) == (3, [])
    level = ctypes.CDLL(libraries[0]).vector_level()
    assert ctypes.CDLL(libraries[level]).vector_bytes() == 16 << level


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_failure_has_the_words_of_the_compiler(tmp_path, monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    (tmp_path / "broken.c").write_text("#error out of order\n")
    libraries, failures = build_hook.compile_loops(tmp_path)
    assert libraries == [] and "out of order" in failures[0]
