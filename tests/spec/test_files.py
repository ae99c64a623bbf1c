"""Specs as people save them, and output under bad conditions."""

import codecs
import errno
import io
import os
import signal
import subprocess
import sys

import pytest

import pepc
from pepc.output.file_kinds import Kind
from pepc.output.files import write_file

NOTE = Kind("a note", (".txt",), lambda text: text == "earlier")
CLEAN = """# Méthode du gradient
param h = 0.5
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
for k in 0..1:
    x[k+1] = x[k] - h * grad(f, x[k])
assume norm(x[0] - xs)^2 <= 0.001
assume f(x[0]) - f(xs) >= 0
maximize f(x[2]) - f(xs)
"""
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "utf-16-be with a mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "mac-roman": CLEAN.encode("mac-roman"),
    "shift-jis": CLEAN.replace("Méthode", "勾配法の表").encode("shift-jis"),
    "koi8-r": CLEAN.replace("Méthode", "Метод").encode("koi8-r"),
}
PASTED = [
    ("\n", "\r\n"), ("\n", "\r"), ("    ", "\t"), ("\n", "  \t\n"), ("\n", "\n\n"), (" ", "\u00a0"), ("-", "−"),
    (" - ", " – "), ("<=", "≤"), (">=", "≥"), ("*", "·"), ("*", "×"), ("^2", "²"), ("^2", "**2"), ("h ", "γ "),
    ("0.001", "1e-3"), ("0.001", "10⁻³"), ("0.5", ".5"), ("0.5", "1÷2"), ("\n", "\n  "), (">= 0", ">= 0 # “a”"),
    ("f(x[2]) - f(xs)\n", "f(x[2]) - f(xs)"), ("f(x[2]) - f(xs)", "(f(x[2])\n- f(xs))"),
]  # fmt: skip


@pytest.mark.parametrize("encoding", SAVED)
def test_encodings(encoding, tmp_path):
    (tmp_path / "spec.pep").write_bytes(SAVED[encoding])
    assert pepc.load(tmp_path / "spec.pep").ir() == pepc.parse(CLEAN).ir()


@pytest.mark.parametrize(("old", "new"), PASTED, ids=ascii)
def test_pasted_text(old, new):
    assert old in CLEAN
    assert pepc.parse(CLEAN.replace(old, new).encode()).ir() == pepc.parse(CLEAN).ir()


def test_the_micro_sign_and_mu_are_one_name():
    assert pepc.parse("param \u00b5 = 1\nscalar t\nmaximize \u03bc * t", **{"\u03bc": 3}).params == {"\u03bc": 3}


def test_code_in_a_legacy_code_page_is_not_guessed():
    with pytest.raises(pepc.PepcError, match=r":8:23: .*save the file as UTF-8"):
        pepc.parse(CLEAN.replace("^2", "²").encode("cp1252"))


def test_files_that_cannot_be_read(cli, tmp_path):
    (tmp_path / "cut.pep").write_bytes(CLEAN.encode("utf-16")[:-1])
    for path, cause in [(tmp_path / "cut.pep", "damaged"), (tmp_path, "cannot read"), (tmp_path / "no", "cannot read")]:
        status, _, err = cli("check", path)
        assert status == 2
        assert cause in err


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert cli("check", "-").status == 0


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left on device"), pepc.PepcError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_earlier_file_whole(fault, raised, tmp_path, monkeypatch):
    def fail(descriptor):
        raise fault

    write_file(tmp_path / "out", "earlier", NOTE)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_file(tmp_path / "out", "later", NOTE)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_write_keeps_links_and_permissions(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write_file(tmp_path / "link", "γ", NOTE)
    assert (tmp_path / "real").read_bytes() == "γ".encode()
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk(cli, process):
    status, _, err = cli("prove", "gd", "-o", "/dev/full")
    assert (status, err) == (2, "error: cannot write /dev/full: No space left on device\n")
    with open("/dev/full", "w") as full:
        status, _, err = process("check", "gd", capture_output=False, stdout=full, stderr=subprocess.PIPE)
    assert (status, err) == (2, "error: No space left on device\n")


def test_a_closed_pipe(process):
    reader, writer = os.pipe()
    os.close(reader)
    status, _, err = process("check", "gd", capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (status, err) == (141, "")


def test_ctrl_c_leaves_the_earlier_file_whole(tmp_path):
    (tmp_path / "proof.txt").write_text("earlier")
    os.mkfifo(tmp_path / "spec.pep")
    command = [sys.executable, "-m", "pepc", "prove", "spec.pep", "-o", "proof.txt"]
    # Opening the pipe waits for the command to open it too, so the signal finds it at work.
    with (
        subprocess.Popen(
            command, cwd=tmp_path, stderr=subprocess.PIPE, text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as running,
        open(tmp_path / "spec.pep", "w"),
    ):  # fmt: skip
        running.send_signal(signal.SIGINT)
        assert running.communicate(timeout=60)[1] == "interrupted\n"
    assert running.returncode == 130
    assert (tmp_path / "proof.txt").read_text() == "earlier"


def test_an_ascii_terminal_with_no_colour(process, tmp_path):
    (tmp_path / "spec.pep").write_text("param δ = 1\n" + CLEAN.replace("xs", "ξ"), "utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "LC_ALL": "C", "NO_COLOR": "1", "TERM": "dumb"}
    status, out, err = process("prove", "spec.pep", env=environment)
    assert status == 0
    assert r"f(\u03be)" in out
    assert r"the parameter \u03b4 is never used" in err
    assert (out + err).isascii()
    assert "\x1b" not in out + err
