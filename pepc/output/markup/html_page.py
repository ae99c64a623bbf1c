"""A proof as HTML. The page is one file that runs no script and loads nothing."""

from collections.abc import Iterable, Iterator

from pepc.output.document import Code, Display, Document, Heading, Inline, Listing, Paragraph, Part, Table
from pepc.output.markup.heatmap import heat_maps
from pepc.output.markup.mathml import escaped, typeset
from pepc.output.typesetting.polishing import polished

_STYLE = """
.pepc { line-height: 1.55; overflow-wrap: anywhere; }
.pepc p { margin: 0.5em 0; }
.pepc h2 small, .pepc .aside, .pepc figcaption { font-weight: normal; opacity: 0.75; }
.pepc .aside, .pepc figcaption, .pepc td.name { font-size: 0.8rem; }
.pepc .statement { border-left: 4px solid #c98a1b; background: #c98a1b14; padding: 0.4em 1em; margin-bottom: 1em; }
.pepc .statement.verified { border-color: #2c7a4b; background: #2c7a4b12; }
.pepc .statement.plain { border-color: #888; background: #8881; }
.pepc img { max-width: 100%; }
.pepc pre { background: #8881; padding: 0.6em 1em; white-space: pre-wrap; line-height: 1.35; }
.pepc code, .pepc pre { font: 0.85em ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; }
.pepc math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.1em; }
.pepc .word { font-style: italic; font-family: "Latin Modern Roman", "STIX Two Text", Cambria, serif; }
.pepc .display { margin: 0.4em 0 0.4em 1.5em; padding-left: 1.5em; text-indent: -1.5em; line-height: 1.9; }
.pepc .display * { text-indent: 0; }
.pepc .display .aside { margin-left: 1.5em; }
.pepc table { border-collapse: collapse; width: 100%; }
.pepc th, .pepc td { text-align: left; padding: 0.3em 0.6em; border-top: 1px solid #8883; }
.pepc th:first-child, .pepc td.weight { text-align: right; white-space: nowrap; width: 6em; }
.pepc td.weight mfrac { math-style: normal; font-size: 0.85em; }
.pepc td.name { width: 22%; }
.pepc .maps { display: flex; flex-wrap: wrap; gap: 1em 2.5em; margin-top: 1.5em; }
.pepc figure { margin: 0; max-width: 100%; }
.pepc svg { max-width: 100%; font: 10px monospace; fill: currentColor; }
.pepc .frame { fill: #fff; stroke: #8888; }
.pepc summary { cursor: pointer; }
"""
_PAGE_STYLE = "body { font: 17px Georgia, serif; max-width: 62em; margin: 2em auto; padding: 0 1em; }"
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_MOST_OPEN_ROWS, _MOST_OPEN_NODES = 40, 1500


def as_page(document: Document) -> str:
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escaped(document.origin)}: {document.titles[1]}</title>\n<style>{_PAGE_STYLE}</style>\n</head>\n"
        f"<body>\n{as_fragment(document)}</body>\n</html>\n"
    )


def as_fragment(document: Document) -> str:
    document = polished(document)
    statement, number, proof = document.titles
    lines = [f"<h2>{statement} <small>({number})</small></h2>"]
    classes = "statement verified" if document.verified else "statement"
    lines += [f'<div class="{classes}">', *elements(document.statement), "</div>"]
    lines += [*elements(document.remarks), f"<h2>{proof}</h2>", *elements(document.proof)]
    if document.spec:
        listing = "".join(elements([Listing(document.spec.strip("\n"))]))
        lines.append(f'<details class="aside"><summary>From {escaped(document.origin)}</summary>{listing}</details>')
    return framed(lines)


def framed(lines: Iterable[str]) -> str:
    """In ASCII, so that no terminal or pipe can damage it. MathJax, in a notebook, leaves its dollar signs alone."""
    opening = f'<div class="pepc tex2jax_ignore mathjax_ignore"><style>{_STYLE}</style>'
    return "\n".join([opening, *lines, "</div>\n"]).encode("ascii", "xmlcharrefreplace").decode()


def elements(parts: Iterable[Part]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, Heading | Paragraph):
            tag = "h3" if isinstance(part, Heading) else "p"
            yield f"<{tag}>{''.join(map(_inline, part.parts))}</{tag}>"
        elif isinstance(part, Listing):
            yield "<pre>" + "\n".join(escaped(line.expandtabs(4)) for line in part.text.split("\n")) + "</pre>"
        elif isinstance(part, Display):
            *others, last = part.formulas
            lines = [typeset(formula, part.separator) for formula in others]
            if part.remark:
                lines.append(f'{typeset(last)}<span class="aside">{escaped(part.remark)}{part.end}</span>')
            else:
                lines.append(typeset(last, part.end))
            is_long = len(lines) > 1 and sum(formula.size for formula in part.formulas) > _MOST_OPEN_NODES
            yield _folded("\n".join(f'<div class="display">{line}</div>' for line in lines), len(lines), is_long)
        elif isinstance(part, Table):
            rows = [
                f'<tr><td class="weight">{typeset(entry.weight)}</td><td>{typeset(entry.formula)}</td>'
                f'<td class="name"><code>{escaped(entry.name)}</code></td></tr>\n'
                for entry in part.entries
            ]
            table = f"<table><tr><th>Weight</th><th>Formula</th><th>Name</th></tr>\n{''.join(rows)}</table>"
            yield _folded(table, len(rows), len(rows) > _MOST_OPEN_ROWS)
        else:
            yield heat_maps(part.case)


def _folded(content: str, count: int, is_long: bool) -> str:
    return f"<details><summary>Show all {count}</summary>\n{content}</details>" if is_long else content


def _inline(part: Inline) -> str:
    if isinstance(part, Code):
        return f"<code>{escaped(part.text)}</code>"
    return escaped(part) if isinstance(part, str) else typeset(part)
