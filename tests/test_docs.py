"""Every example of the manual runs, and prints what the manual shows."""

import math
import re
import shlex
from pathlib import Path

import pytest

import pepc

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
GENERATED = DOCS / "methods"
PAGES = [ROOT / "README.md", *sorted(page for page in DOCS.rglob("*.md") if page.parent != GENERATED)]
FENCED = re.compile(r"^```(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(\d+\.\d+(?:e[-+]?\d+)?|\d+e[-+]?\d+)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def is_like(shown, printed):
    """`...` stands for any text. Numbers agree to about five digits, and rounding errors only in being small."""
    pieces = [NUMBER.split(" ".join(piece.split())) for piece in shown.split("...")]
    pattern = ".*".join(r"(\d[\d.]*(?:e[-+]?\d+)?)".join(map(re.escape, piece[::2])) for piece in pieces)
    match = re.fullmatch(pattern, " ".join(printed.split()))
    expected = [float(number) for piece in pieces for number in piece[1::2]]
    return bool(match) and all(
        math.isclose(a, float(b), rel_tol=5e-5) or max(a, float(b)) < 2e-6 for a, b in zip(expected, match.groups())
    )


def run_console(block, cli):
    for session in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, *shown = session.replace("\\\n", " ").rstrip().split("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "pepc"
        ran = cli(*arguments)
        assert ran.status == int((re.findall(r"# exit (\d)$", command) or [0])[0]), f"{command}\n{ran.err}"
        printed = iter((ran.err + ran.out).split("\n"))
        for line in filter(str.strip, shown):
            assert line.strip() == "..." or any(is_like(line, other) for other in printed), (
                f"{line}\n{ran.err}{ran.out}"
            )


@each_page
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, cli, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in FENCED.findall(page.read_text("utf-8")):
        assert language in ("python", "console", "pep", "text", "sh", "json", "{toctree}")
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
            capsys.readouterr()
        elif language == "console":
            run_console(block, cli)
        elif language == "pep":
            pepc.parse(block)
            if name := re.match(r"# (\w+\.pep)\n", block):
                Path(name[1]).write_text(block, "utf-8")


def test_a_wrong_example_would_be_noticed():
    assert is_like("bound 0.1176471, accuracy 2e-09 ...", "bound  0.1176472, accuracy 7e-10 and more")
    assert not is_like("bound 0.1176471", "bound 0.1177")
    assert not is_like("bound 2/17", "bound 2/19")


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose):
        assert (page.parent / target).exists(), target


def test_every_page_is_in_the_contents_of_the_site():
    index = DOCS / "index.md"
    trees = (block for language, block in FENCED.findall(index.read_text("utf-8")) if language == "{toctree}")
    listed = [name for tree in trees for name in re.findall(r"^(?:.*<)?([\w/-]+)>?$", tree, re.MULTILINE)]
    pages = {*PAGES[1:], *DOCS.glob("*.rst"), *DOCS.glob("notebooks/*.ipynb")} - {index}
    assert sorted(listed) == sorted(page.relative_to(DOCS).with_suffix("").as_posix() for page in pages)


def test_the_citation_and_the_changes_have_this_version():
    assert f"\nversion: {pepc.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {pepc.__version__}\n" in (DOCS / "changes.md").read_text("utf-8")


def test_the_reference_names_every_flag_and_public_name(cli):
    commands, api = ((DOCS / name).read_text("utf-8") for name in ("commands.md", "api.md"))
    for command in "solve prove rate verify witness sweep tune check compile import examples".split():  # noqa: SIM905
        assert {flag for flag in re.findall(r"--[a-z-]+", cli(command, "--help").out) if flag not in commands} == set()
    assert [name for name in pepc.__all__ if name not in api] == []
