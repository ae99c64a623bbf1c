"""A page for each bundled method, written to docs/methods when the site is built.

Its theorem comes from the certificate in docs/gallery_certificates, which is checked again here. A method without one
is proven at its default parameters. The dots of the plot are the estimates in docs/gallery_rates.json.
"""

import json
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from sphinx.util.display import status_iterator

import pepc
from pepc.api.general_proof import GeneralProof
from pepc.backends.separate_process import usable_cores
from pepc.backends.threads import single_threaded
from pepc.checker.general.general_format import from_data
from pepc.errors import Source
from pepc.output.figures import Chart, save_chart
from pepc.proofs.identities.general_outcome import vouched
from pepc.spec.gallery import Header, headers_by_family
from pepc.spec.parser import parse_program

DOCS = Path(__file__).parents[1]
PAGES, CERTIFICATES, RATES = DOCS / "methods", DOCS / "gallery_certificates", DOCS / "gallery_rates.json"
_DECADE = 10


def plain(text: str) -> str:
    """As Markdown that shows just this text."""
    return re.sub(r"[\\|*_<\[\]$`]", r"\\\g<0>", text)


def stored_theorem(name: str) -> GeneralProof | None:
    if not (path := CERTIFICATES / f"{name}.json").exists():
        return None
    certificate, limits = from_data(json.loads(path.read_text("utf-8")), pepc.Limits()), pepc.Limits()
    if certificate.spec != pepc.example_text(name):
        raise ValueError(f"{name} has changed; run: python benchmarks/gallery_rates.py {name}")
    program = parse_program(Source(name, certificate.spec), limits)
    return GeneralProof(vouched(certificate, program, limits), pepc.load(name)._spec)


def chart(record: dict, proof: GeneralProof | None, is_relaxed: bool) -> Chart:
    figure, name = Chart(figsize=(6.4, 3.2), layout="constrained"), record["varied"]
    axes, (places, values) = figure.subplots(), zip(*record["estimates"])
    shown = list(values)
    if proof:
        counts = range(proof.theorem.horizon.least, max(places) + 1)
        bounds = [float(proof.bound.subs(dict.fromkeys(proof.bound.free_symbols, count))) for count in counts]
        axes.plot(counts, bounds, label=f"Verified bound for all {name}")
        shown += bounds
    subject = "Bound from necessary conditions" if is_relaxed else "Worst case"
    axes.plot(places, values, "o", color="C1", label=f"{subject}, numerical estimate")
    if min(shown) > 0 and max(shown) > _DECADE * min(shown):
        axes.set_yscale("log")
    if all(isinstance(place, int) for place in places):
        axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set_xlabel(name)
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def page(header: Header, record: dict) -> tuple[str, Chart | None]:
    name, general = header.name, stored_theorem(header.name)
    proof = general or pepc.load(name).prove()
    if general:
        bound = f"`{general.theorem.bound}`" + (f", and more sharply `{general.sharp}`" if general.sharp else "")
        found = f"{bound}, for all {general.theorem.horizon.name}"
        command = f"pepc rate {name} --over {general.theorem.horizon.name}"
    else:
        kind = "" if proof.verified else ", which is only a numerical estimate"
        found, command = f"{float(proof.bound):.6g}{kind}", f"pepc prove {name}"
        found += f". For all horizons there is no theorem: {plain(record['reason'])}" if "reason" in record else ""
    is_relaxed = proof.theorem.only_necessary or pepc.load(name)._spec.is_by_means
    figure = chart(record, general, is_relaxed) if record.get("estimates") else None
    parts = [
        f"# {name}\n\n{plain(header.title)}",
        "| Published | From pepc, at the default parameters |\n| --- | --- |\n"
        f"| {plain(header.rate[0].upper() + header.rate[1:])}. Source: {plain(header.source)}. | {found}. |",
        *([f"![The bound against {record['varied']}]({name}.svg)"] if figure else []),
        f"```{{raw}} html\n{proof._repr_html_()}\n```",
        f"## Spec\n\n```pep\n{pepc.example_text(name).rstrip()}\n```",
        f"The first command writes the theorem above. The second copies the spec, as a start for your own.\n\n"
        f"```sh\n{command} -o {name}.tex\npepc examples {name} > {name}.pep\n```\n",
    ]
    return "\n\n".join(parts), figure


def _write(header: Header, record: dict) -> str:
    with single_threaded():
        text, figure = page(header, record)
    if figure:
        (PAGES / f"{header.name}.svg").unlink(missing_ok=True)
        save_chart(figure, PAGES / f"{header.name}.svg")
    (PAGES / f"{header.name}.md").write_text(text, "utf-8")
    return header.name


def write_pages(app) -> None:
    """Those that are older than the package, or than the records."""
    sources = [Path(__file__), RATES, *CERTIFICATES.iterdir(), *Path(pepc.__file__).parent.rglob("*.p[ye]*")]
    newest = max(path.stat().st_mtime for path in sources if path.suffix != ".pyc")
    records, headers = json.loads(RATES.read_text("utf-8")), [h for own in headers_by_family().values() for h in own]
    PAGES.mkdir(exist_ok=True)
    for path in (path for path in PAGES.iterdir() if path.stem not in pepc.example_names()):
        path.unlink()
    stale = [h for h in headers if not (path := PAGES / f"{h.name}.md").exists() or path.stat().st_mtime < newest]
    with ProcessPoolExecutor(usable_cores()) as pool:
        written = pool.map(_write, stale, [records.get(header.name, {}) for header in stale])
        list(status_iterator(written, "writing the pages of methods... ", length=len(stale)))


def link_pages(app, name: str, source: list[str]) -> None:
    """In the repository a method links to its spec, and on the site to its page."""
    source[0] = re.sub(r"\]\(((?:\.\./)*)\.\./pepc/spec/examples/(\w+)\.pep\)", r"](\1methods/\2.md)", source[0])
    if name == "gallery":
        listed = "\n".join(f"methods/{own}" for own in pepc.example_names())
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{listed}\n```\n"


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", link_pages)
    return {"parallel_read_safe": True}
