"""Reads the printed statement of a theorem as a person would, and writes it down as specs. It sees only that text."""

import graphlib
import re

_SECTIONS = {"take any": "given", "let": "definitions", "suppose": "hypotheses", "take as the objective": "objective"}
_FUNCTION = re.compile(r"(?:(\S+) )?(function|operator) (.+?) in (the spec's class )?(.*)")
_EVALUATED = re.compile(r"(?P<name>.+?) is evaluated at (?P<points>.*)")
_IN_DOMAIN = re.compile(r"(?P<points>.*) in the domain of (?P<name>.+?)(?:, which [a-z ]+ there)?")


def specs_of(statement):
    """One spec for each case, by its picks."""
    common, cases, lines = {}, {}, []
    current = common
    for line in statement.split("\n")[1:]:
        if line.startswith("    "):
            lines.append(line.strip())
            continue
        if case := re.fullmatch(r"In the case (.*), [a-z. ]+", line):
            current = cases[case[1]] = {}
        section = next((name for words, name in _SECTIONS.items() if line.lower().endswith(words)), None)
        lines = common.setdefault("claim", []) if line == "Then" else current.setdefault(section, [])
    blocks = re.search(r"a space of (\d+) orthogonal blocks", statement)
    objective, sign = re.fullmatch(r"(.*) ([<>])= \S+(?: \(.*\))?", common["claim"][0]).groups()
    return {
        picks: spec_from(
            int(blocks[1]) if blocks else 1,
            *([*common.get(name, ()), *own.get(name, ())] for name in ("given", "definitions", "hypotheses")),
            f"{'maximize' if sign == '<' else 'minimize'} {own.get('objective', [objective])[0]}",
        )
        for picks, own in (cases or {"": {}}).items()
    }


def _split(series):
    """At the commas that stand in no bracket."""
    items, depth = [""], 0
    for character in series:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def spec_from(blocks, given, definitions, hypotheses, goal):
    classes, made, uses, laws = [], {}, [], {}
    for line in given:
        if unknowns := re.fullmatch(r"(point|number)s? (.*)", line):
            word = "point" if unknowns[1] == "point" else "scalar"
            made |= {(name,): (f"{word} {{}}", "") for name in _split(unknowns[2])}
            continue
        trait, kind, name, is_own, membership = _FUNCTION.fullmatch(line).groups()
        if is_own:
            empty = f"Own{len(classes)}()"
            classes.append(f"class {empty} of {(trait or '').replace('-', '_')} {kind} F: nothing = 0")
            membership = f"Separable({empty})" if membership.startswith("Separable(") else empty
        made[name,] = (f"{kind} {{}}: ", membership)
    for line in definitions:
        if picked := re.fullmatch(r"(sample|choose) (\S+) in (.*)", line):
            made[picked[2],] = (f"{picked[1]} {{}} in ", picked[3])
            continue
        names, _, value = line.partition(" = ")
        made[tuple(_split(names))] = ("{} = ", value)
    local = []
    for line in hypotheses:
        if law := re.fullmatch(r"for all (.*?): (.*)", line):
            binders = ", ".join(re.sub(r"points\((.*)\)", r"\1", binder) for binder in _split(law[1]))
            local += re.findall(r"^(\S+) = ", law[2])
            laws.setdefault(binders, []).append(law[2] if re.match(r"\S+ = ", law[2]) else _claim(law[2]))
        elif evaluated := _EVALUATED.fullmatch(line) or _IN_DOMAIN.fullmatch(line):
            uses += [f"unused_value = {evaluated['name']}({point})" for point in _split(evaluated["points"])]
        else:
            uses.append(_claim(line))
    if laws:
        uses += ["class AllLaws() of function carrier_of_laws:"]
        for binders, body in laws.items():
            uses += [f"    forall {binders}:", *(f"        {line}" for line in body)]
        uses += ["function carrier_of_laws: AllLaws()", "unused_value = carrier_of_laws(0)"]

    names = [*(name for key in made for name in key), *local]
    assert len(set(names)) == len(names), "each name is introduced once"
    plain = {name: f"name_{position}" for position, name in enumerate(names)}
    choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "$^"
    pattern = re.compile(rf'(?<![\w.])(?:{choices})(?![\w.#\[{{=])|"[^"]*"')

    def renamed(line):
        return pattern.sub(lambda match: plain.get(match[0], match[0]), line)

    owners = {name: key for key in made for name in key}
    needs = {key: [owners[n] for n in pattern.findall(value) if n in owners] for key, (_, value) in made.items()}
    order, done = [], set()

    def introduce(key):
        if key not in done:
            done.add(key)
            for other in needs[key]:
                introduce(other)
            order.append(made[key][0].format(", ".join(plain[name] for name in key)) + renamed(made[key][1]))

    graphlib.TopologicalSorter(needs).prepare()  # No definition is circular.
    for key in made:
        introduce(key)
    return "\n".join([f"blocks {blocks}", *classes, *order, *map(renamed, [*uses, goal]), ""])


def _claim(line):
    return line if line.startswith("semidefinite ") else f"assume {line}"
