"""Outputs without a seal: those of release 0.1 and before, and what a shell saved of the plain text.

Only their form tells whether they were edited. A label, a comment or an added passage shows; a changed word does not.
"""

import hashlib
import re

_TITLE = r"(?:Theorem|Claim) \((?:verified|numerical)[^\n()]*\)\n"
_HEADING = r"Proof(?: sketch)?|(?:Case|The case|For|The bound) .*|The start|One step|The end"
_LAST_SENTENCE = (
    r"(?:No term on the right is negative, (?:which gives the bound|so this case cannot occur)"
    r"|(?:No term on the right is negative, so|So) (?:\$[^$]*\$|<span.*</span>|<math.*</math>)"
    r"|The error of the identity, rebuilt from the weights and squares, is [-+.e0-9]+"
    r"|(?:The proof shows long numbers|Long fractions and other long numbers are shown) as rounded decimals"
    r"(?:; the check is exact)?"
    r"|is bound more than once|draws of sample that lead to it|subgradient at the same point|that was chosen there"
    r"|This completes the proof|gives all of it|with only block 1 kept|by the reciprocal)\."
)
_PREAMBLES = ("422b275a", "fb7a7faf")
"""Checksums of those of the releases."""
_LEAN_FRAMES = ("20c1e7f9", "c7db9d4e", "59ddf93e", "19e052cb")
"""Checksums of the fixed text of release 0.1, with and without its lemmas on symbols and on roots."""
_LEAN_THEOREMS = re.compile(
    r"(?:^--.*\n)*^def Spec[\w.]*\.Statement\d* : Prop :=\n(?:(?:  .*)?\n)*"
    r"|^open Pepc in\ntheorem Spec[\w.]*\.proof\d* : .*\n(?:(?:  .*)?\n)*"
    r"|^#print axioms Spec[\w.]*\.proof\d*$\n?",
    re.MULTILINE,
)
_ENVIRONMENTS = {"theorem", "claim", "proof", "document", "align*", "alignat*", "flushleft", "array"}
_AUTHORS_MARKS = re.compile(
    r"(?<!\\)%(?!\n)|\\(?:label|tag|(?:eq|[cC]|auto|page)?ref|cite\w*|footnote|marginpar|todo|(?:text)?color|textit"
    r"|title|author|(?:sub)*section|(?:sub)?paragraph|input|include\w*|bibliography|newcommand|def|qedhere)\b"
    r"|(?<!\\bigskip)\\textbf"
)


def is_proof(text: str) -> bool:
    """A document that quotes a proof, or has grown out of one, is the user's."""
    if re.match(_TITLE, text):
        return _is_plain_proof(text)
    if re.match(f"## {_TITLE}", text):
        return _is_markdown_proof(text)
    if text.startswith("-- Written by pepc for Lean 4"):
        return _is_lean_proof(text)
    if text.startswith("<!DOCTYPE html>"):
        return _is_page(text)
    return _is_latex_proof(text)


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _ends_a_proof(prose: str) -> bool:
    return bool(re.search(rf"{_LAST_SENTENCE}\Z", " ".join(prose[-20_000:].split())))


def _is_plain_proof(text: str) -> bool:
    last = re.split(r"\n(?=  \S)", text)[-1]
    ends_in_display = bool(re.fullmatch(r"  .*(?:\n    .*|\n)*\n      .*", last))
    ends_in_source = bool(re.search(r"\n  This comes from the spec (?:.*[^.\n]\n)*.*\.\Z", text))
    has_own_headings = all(re.fullmatch(_HEADING, line) for line in re.findall(r"\n(\S.*)", text))
    return has_own_headings and (ends_in_display or ends_in_source or _ends_a_proof(text))


def _is_markdown_proof(text: str) -> bool:
    prose = re.sub(r"^(```+)text\n.*?^\1$", "", text, flags=re.MULTILINE | re.DOTALL)
    prose = re.sub(r"\n\*Written by pepc from\* `.*`\.\Z", "", prose)
    _, *headings = re.findall(r"^(#+) (.*)", prose, re.MULTILINE)
    return (
        [level for level, _ in headings if level != "###"] == ["##"]
        and all(re.fullmatch(_HEADING, heading) for _, heading in headings)
        and not re.search(r"<!--|\\(?:label|tag)\b|^(?:[-*>] |\*\*)", prose, re.MULTILINE)
        and _ends_a_proof(prose)
    )


def _is_lean_proof(text: str) -> bool:
    proofs = "".join(part for part in _LEAN_THEOREMS.findall(text) if part.startswith("open"))
    return _checksum(_LEAN_THEOREMS.sub("", text)) in _LEAN_FRAMES and not re.search(r"--|/-", proofs)


def _is_page(text: str) -> bool:
    page = re.fullmatch(r'.*?</head>\n<body>\n<div class="pepc">(.*)\n</div>\n</body>\n</html>', text, re.DOTALL)
    if not page or text.count("<h2") != 2 or re.search(r"<(?:!--|(?:a|h1|h4|img|script|link|ul|ol|em|strong)\b)", text):
        return False
    proof = re.sub(r'\n<details class="aside"><summary>From [^<]*</summary><pre>[^<]*</pre></details>\Z', "", page[1])
    proof = re.sub(r'(?:\n(?:<div class="maps">|<p class="aside">).*)+\Z', "", proof)
    return proof.endswith("</p>") and _ends_a_proof(proof.removesuffix("</p>"))


def _is_latex_proof(text: str) -> bool:
    document = re.fullmatch(
        r"(?:% Written by pepc from (?:[^\n]*[^.\n]\n% )*[^\n]*\.\n)?"
        r"(?P<preamble>\\documentclass.*?)\\begin\{document\}\n"
        r"(?P<body>\\begin\{(?P<kind>theorem|claim)\}\[(?:verified|numerical)[^\n]*\]\n.*?\\end\{(?P=kind)\}\n"
        r"(?:\n|\\relax )(?:The proof |This is a numerical )(?:[^\n]+\n)+?\n?"
        r"\\begin\{proof\}(?P<proof>.*))\n\\end\{proof\}\n\\end\{document\}",
        text,
        re.DOTALL,
    )
    if not document or _checksum(document["preamble"]) not in _PREAMBLES or _AUTHORS_MARKS.search(document["body"]):
        return False
    environments = re.findall(r"\\begin\{(.*?)\}", document["body"])
    once = [name for name in environments if name in ("theorem", "claim", "proof")]
    return {*environments} <= _ENVIRONMENTS and len(once) == 2 and _ends_a_proof(document["proof"])


def is_latex_table(text: str) -> bool:
    """Once it has a label, or prose around it, it is a part of the user's paper."""
    one = (
        r"\n\\begin\{table\}\[htbp\]\n\\centering\n\\caption\{.*\}\n\\smallskip\n"
        r"\\renewcommand\{\\arraystretch\}\{1\.2\}\n\\begin\{tabular\}\{l+\}\n"
        r"\\hline\n.*\\\\\n\\hline\n(?:.*\\\\\n)*\\hline\n\\end\{tabular\}\n\\end\{table\}"
    )
    floats = re.fullmatch(rf"% A table of pepc sweep\.((?:{one})+)", text)
    return bool(floats and not _AUTHORS_MARKS.search(floats[1]))


def is_chart(text: str) -> bool:
    """As matplotlib saves it. A paper that includes a chart has another start, and an editor leaves its mark."""
    start = text[:2000]
    if start.startswith("\x89PNG"):
        return "tEXtSoftwareMatplotlib" in start and text.endswith("IEND\xaeB`\x82")
    if start.startswith("%PDF"):
        is_whole = text.count("%%EOF") == 1 and text.endswith("%%EOF")
        return is_whole and bool(re.match("%PDF-1.[0-9]\n%\xac\xdc \xab\xba\n", start))
    is_whole = text.endswith(("</defs>\n</svg>", "</g>\n</svg>")) and "inkscape" not in start
    return is_whole and start.startswith("<?xml") and "<dc:title>Matplotlib v" in start


def is_compiled(text: str) -> bool:
    last = text.rpartition("\n")[2]
    if re.match(r'"The optimal value is [^\n]*Written by pepc\.', text):
        return not re.search(r'\n[^-+{\d"]|\n[^"\n].*\n"', text)
    if re.match(r"(?:branch [^\n]*\n)?block 1: Gram matrix of [0-9]+ vectors\n", text):
        return last.startswith(("maximize ", "minimize "))
    is_model = re.match(r"[A-Z][A-Za-z ]* (?:Program|Problem)\n  (?:maximize |minimize |find an assignment)", text)
    return bool(is_model) and last.startswith("    ")
