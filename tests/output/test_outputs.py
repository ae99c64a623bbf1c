"""No output destroys a file that was edited, or one of another kind."""

import ast
import json
from pathlib import Path

import pytest
from places import FIXTURES

import pepc
from pepc.cli import main
from pepc.output.file_kinds import (
    CERTIFICATE,
    COMPILED,
    GENERAL_CERTIFICATE,
    KINDS,
    LATEX_TABLE,
    PLOT,
    PROOF,
    TABLE,
    WITNESS_CERTIFICATE,
    as_text,
)
from pepc.output.files import require_writable, write_file

ROOT = Path(pepc.__file__).parent
GD = ["gd", "--set", "N=1"]
SWEEP = ["sweep", "gd", "--over", "N=1..2", "--jobs", "1"]
COMMANDS = {
    **{f"proof.{suffix}": (PROOF, ["prove", *GD, "-o"]) for suffix in ("txt", "md", "tex", "html", "json", "lean")},
    "rate.json": (PROOF, ["rate", "gd", "--over", "N", "-o"]),
    "certificate.json": (CERTIFICATE, ["prove", *GD, "--certificate"]),
    "general.json": (GENERAL_CERTIFICATE, ["rate", "gd", "--over", "N", "--certificate"]),
    "witness.json": (WITNESS_CERTIFICATE, ["witness", *GD, "--certificate"]),
    "table.tex": (LATEX_TABLE, [*SWEEP, "-o"]),
    **{f"{emit}.txt": (COMPILED, ["compile", *GD, "--emit", emit, "-o"]) for emit in ("ir", "picos", "sdpa")},
    "branches.txt": (COMPILED, ["compile", "greedy", "--set", "N=1", "--emit", "ir", "-o"]),
    **{f"table.{suffix}": (TABLE, [*SWEEP, "-o"]) for suffix in ("csv", "json")},
    **{f"plot.{suffix}": (PLOT, ["witness", *GD, "--no-bracket", "--plot"]) for suffix in ("png", "svg", "pdf")},
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    for name, (_, command) in COMMANDS.items():
        assert main([*command, str(folder / name)]) == 0
    return {name: (folder / name).read_bytes() for name in COMMANDS}


def kinds_of(data):
    return [kind for kind in KINDS if kind.recognizes(as_text(data))]


@pytest.mark.parametrize("name", COMMANDS)
def test_an_output_is_replaced_by_its_own_kind_and_no_other(name, written, tmp_path):
    for kind in KINDS:
        path = tmp_path / f"out{kind.suffixes[0]}"
        path.write_bytes(written[name])
        if kind is COMMANDS[name][0]:
            write_file(path, "new", kind)
            assert path.read_text().startswith("new")
        else:
            with pytest.raises(pepc.PepcError, match=f"holds {COMMANDS[name][0].name}, not {kind.name}"):
                write_file(path, "new", kind)
            assert path.read_bytes() == written[name]


def test_outputs_of_earlier_releases_are_known():
    for pattern, kind in [("certificate-v1*", CERTIFICATE), ("table-v1*", TABLE), ("outputs-v1/proof*", PROOF),
                          ("outputs-v1/compiled*", COMPILED), ("general-v*", GENERAL_CERTIFICATE),
                          ("witness-v2*", WITNESS_CERTIFICATE), ("outputs-v2/proof*", PROOF),
                          ("outputs-v2/table*", LATEX_TABLE)]:  # fmt: skip
        assert {tuple(kinds_of(path.read_bytes())) for path in FIXTURES.glob(pattern)} == {(kind,)}


@pytest.mark.parametrize("name", [name for name in COMMANDS if not name.endswith((".json", ".csv", ".png", ".pdf"))])
def test_any_edit_of_a_text_protects_it(name, written, tmp_path):
    kind, lines, path = COMMANDS[name][0], written[name].split(b"\n"), tmp_path / name
    for at in (0, len(lines) // 2, len(lines) - 1):
        edited = b"\n".join([*lines[:at], lines[at] + b"1", *lines[at + 1 :]])
        path.write_bytes(edited)
        with pytest.raises(pepc.PepcError, match="has been edited since pepc wrote it"):
            write_file(path, "new", kind)
        assert path.read_bytes() == edited
    assert kinds_of(written[name].replace(b"\n", b"\r\n")) == [kind]


@pytest.mark.parametrize("name", ["proof.json", "rate.json", "certificate.json", "general.json", "witness.json"])
def test_an_added_key_or_comment_protects_json(name, written):
    assert kinds_of(json.dumps(json.loads(written[name]) | {"mine": 1}).encode()) == []
    assert kinds_of(written[name].replace(b'  "name"', b'  // Mine\n  "name"', 1)) == []
    assert kinds_of(written[name][:200]) == [COMMANDS[name][0]]


@pytest.mark.parametrize(
    ("name", "before", "addition"),
    [("proof.tex", "\\end{theorem}", "\\label{main}"), ("proof.tex", "\\end{theorem}", "% Check this.\n"),
     ("proof.tex", "\\begin{proof}", "\\begin{lemma}Mine.\\end{lemma}\n"), ("proof.tex", "\\end{proof}", "So it is.\n"),
     ("proof.tex", "\\begin{document}", "\\usepackage{url}\n"), ("proof.tex", "\\documentclass", "% Mine.\n"),
     ("proof.lean", "#print axioms", "theorem mine : True := trivial\n"), ("proof.lean", "set_option", "-- Mine.\n"),
     ("proof.md", "## Proof", "### Remark\n\n"), ("proof.md", "*Written", "So it is.\n\n"),
     ("proof.html", "<details", "<p>So it is.</p>\n"), ("proof.html", "<h2>Proof", "<!-- Mine -->"),
     ("proof.txt", "Proof\n", "A remark.\n"), ("table.tex", "\\end{table}", "A note.\n")],
)  # fmt: skip
def test_additions_protect_outputs_from_before_the_seals(name, before, addition):
    for path in FIXTURES.glob(f"outputs-v*/{name}"):
        text = path.read_text("utf-8")
        assert kinds_of(text.encode()), "unedited, it would be replaced"
        assert before not in text or kinds_of(text.replace(before, addition + before, 1).encode()) == []
    assert before in (FIXTURES / "outputs-v2" / name).read_text("utf-8")


def test_a_table_with_a_column_of_ones_own_is_not_saved_over(written, tmp_path):
    path = tmp_path / "t.csv"
    path.write_bytes(written["table.csv"])
    table = pepc.Table.read(path)
    table.save(path)
    path.write_text(edited := "".join(f"{line},mine\n" for line in path.read_text().splitlines()))
    with pytest.raises(pepc.PepcError, match="has been edited"):
        table.save(path)
    assert path.read_text() == edited


def test_a_chart_has_no_type_3_font(written):
    assert b"/FontFile2" in written["plot.pdf"] and b"/Type3" not in written["plot.pdf"]


def test_outputs_are_known_after_a_shell_or_a_formatter_saved_them(written):
    assert kinds_of(written["proof.txt"].decode().replace("\n", "\r\n").encode("utf-16")) == [PROOF]
    assert kinds_of(json.dumps(json.loads(written["certificate.json"]), sort_keys=True).encode()) == [CERTIFICATE]


def test_the_files_of_users_are_of_no_kind(written):
    for data in [
        (FIXTURES / "specs-v1" / "gd.pep").read_bytes(),
        b"\\documentclass{article}\n\\begin{document}\n\\begin{theorem}Mine.\\end{theorem}\n\\end{document}\n",
        written["proof.tex"].replace(b"\\begin{document}", b"\\begin{document}\nOur main result is this."),
        written["proof.tex"].replace(b"\\end{document}", b"It follows that we are done.\n\\end{document}"),
        written["proof.tex"].replace(b"\\begin{proof}", b"\\section{Proofs}\n\\begin{proof}"),
        written["proof.md"] + b"\n## Discussion\n",
        b"# Notes\n\n" + written["proof.md"],
        b"Notes\n\n" + written["table.csv"].splitlines()[-1],
        written["proof.txt"] * 2,
        written["certificate.json"] * 2,
        b'{"results": ' + written["certificate.json"] + b"}",
        b'{"a":' * 100_000,
        b"name,value,status,check\nrent,900,paid,yes\n",
        b"%PDF-1.5\n%\xd0\xd4\xc5\xd8\n" + written["plot.pdf"],
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
        b'<?xml version="1.0"?>\n<svg/>',
        b"<!DOCTYPE html>\n<html><body>Mine</body></html>",
    ]:
        assert kinds_of(data) == [], data[:80]


@pytest.mark.parametrize("name", COMMANDS)
def test_commands_refuse_before_they_solve(name, cli, tmp_path, monkeypatch):
    monkeypatch.delattr(pepc.Problem, "solve")
    monkeypatch.delattr(pepc.Problem, "rate")
    monkeypatch.setattr("pepc.studies.sweeps.sweeping.solve_on_cores", None)
    (tmp_path / name).write_text("a year of work")
    status, _, err = cli(*COMMANDS[name][1], tmp_path / name)
    assert (status, (tmp_path / name).read_text()) == (2, "a year of work")
    assert "left as it is" in err


def test_python_methods_refuse(tmp_path):
    problem, table = pepc.load("gd", N=1), pepc.Table.read(FIXTURES / "table-v1.csv")
    for name, write in [("a.json", problem.prove().save_certificate), ("a.csv", table.save), ("a.pdf", table.plot),
                        ("a.svg", problem.witness().plot)]:  # fmt: skip
        (tmp_path / name).write_text("mine")
        with pytest.raises(pepc.PepcError, match="left as it is"):
            write(tmp_path / name)
        assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize(
    ("flag", "name", "advice"),
    [("-o", "p.pdf", "p.tex and run pdflatex"), ("-o", "p.DOCX", ".md, .tex"), ("-o", "p.pep", "is a spec"),
     ("--certificate", "c.tex", "ends in .json")],
)  # fmt: skip
def test_a_name_that_promises_another_format(flag, name, advice, cli, tmp_path):
    status, _, err = cli("prove", "gd", flag, tmp_path / name)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert advice in err


def test_free_names_empty_files_and_links(tmp_path):
    (tmp_path / "empty").touch()
    for name in ("empty", "gd.cert", "bound-0.5"):
        write_file(tmp_path / name, "mine", CERTIFICATE)
    (tmp_path / "link.json").symlink_to("empty")
    with pytest.raises(pepc.PepcError, match="left as it is"):
        require_writable(tmp_path / "link.json", CERTIFICATE)


WRITERS = {
    "write_text", "write_bytes", "touch", "unlink", "rmdir", "rmtree", "truncate", "ftruncate", "rename", "renames",
    "symlink_to", "hardlink_to", "copyfile", "copy2", "copytree", "tofile", "savetxt", "savez", "savez_compressed",
    "savemat", "save_npz", "mmwrite", "imsave", "to_csv", "write_to_file", "FileIO", "FileHandler", "ZipFile",
    "PdfPages", "memmap", "print_figure",
}  # fmt: skip
QUALIFIED_WRITERS = {
    "os.replace", "os.remove", "os.link", "os.symlink", "os.system", "shutil.copy", "shutil.move", "np.save",
    "numpy.save", "sqlite3.connect",
}  # fmt: skip


def writes(source):
    """The calls and imports in a module that may change a file."""
    nodes = list(ast.walk(ast.parse(source)))
    buffers = {
        ast.unparse(node.targets[0])
        for node in nodes
        if isinstance(node, ast.Assign) and ast.unparse(node.value).endswith(("BytesIO()", "StringIO()"))
    }
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            names = {f"{node.module}.{alias.name}" for alias in node.names}
            yield from names & {*QUALIFIED_WRITERS, "os.open", "pepc.output.files._replace"}
        if not isinstance(node, ast.Call):
            continue
        whole, given = ast.unparse(node.func), [ast.unparse(argument) for argument in node.args]
        name = whole.rpartition(".")[2]
        if name == "open":
            after_path = given[1:2] if whole == "open" or len(given) > 1 else given
            modes = after_path + [ast.unparse(k.value) for k in node.keywords if k.arg in ("mode", "flags", None)]
            found = not {*modes} <= {"'r'", "'rb'", "'rt'"} and given[:1] != ["os.devnull"]
        elif name == "savefig":
            found = not buffers & {*given[:1]}
        else:  # Path.replace takes one argument, and str.replace two.
            found = name in WRITERS or whole in QUALIFIED_WRITERS or (name == "replace" and len(given) == 1)
            found = found and not (name == "replace" and node.keywords)
        if found:
            yield ast.unparse(node)


def test_only_one_module_writes_files():
    found = {str(path.relative_to(ROOT)): list(writes(path.read_text("utf-8"))) for path in ROOT.rglob("*.py")}
    assert found.pop("output/files.py")
    assert found.pop(str(Path("tensors", "kernel", "build_hook.py"))), "it runs before the install"
    assert {name: calls for name, calls in found.items() if calls} == {}, "use pepc.output.files.write_file"


@pytest.mark.parametrize(
    "source",
    ["open(p, 'w')", "open(p, mode=m)", "Path(p).open('a')", "p.write_text(t)", "figure.savefig(p)", "np.save(p, a)",
     "os.open(p, os.O_WRONLY)", "gzip.open(p, 'wb')", "p.replace(q)", "os.replace(p, q)", "from shutil import move"],
)  # fmt: skip
def test_other_routes_are_seen(source):
    assert list(writes(source))
