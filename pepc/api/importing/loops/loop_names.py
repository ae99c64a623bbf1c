"""A name for each role of a loop. Where a pass makes one point, the names are those of the unrolled spec."""

import itertools
import re
from typing import Any

from pepc.api.importing.identifiers import identifier
from pepc.api.importing.loops.claims import RolledClaim
from pepc.api.importing.loops.coefficients import ONE, N, formula_text
from pepc.api.importing.loops.frame import Combination
from pepc.api.importing.loops.layout import ARGUMENT, Ref, Role, output_of, parts_of
from pepc.api.importing.loops.recursion import NoLoop, Recursion, terms_of
from pepc.api.importing.run import Output


class LoopNames:
    def __init__(self, recursion: Recursion, claims: list[RolledClaim], initial: dict[tuple[int, Role], Combination]):
        self._recursion, self._frame, self._initial = recursion, recursion.frame, initial
        run, layout = self._frame.run, self._frame.layout
        self._reserved = set(re.findall(r"\w+", run.header)) | {claim.label for claim in run.claims} | set(run.values)
        self._reserved |= {o.name for s in run.statements for o in (s.argument, *s.outputs) if o and "[" not in o.name}
        if self._reserved & {"N", "k"}:
            raise NoLoop("the model gives the name N or k to something else", 5)
        terms = terms_of([*recursion.body, *recursion.outside.values()])
        terms += [each for claim in claims for term in claim.terms for side in term.sides for each in side]
        terms += [each for combination in initial.values() for each in combination]
        self._refs = [ref for ref, _ in terms]
        self._after = self._frame.outside(layout.end, len(run.statements))
        self._families: dict[Role, tuple[str, int]] = {}
        """The name, and what is added to the pass for the index."""
        self._outside: dict[Role, str] = {}
        self.declared: set[tuple[int, Role]] = set()
        """The initial values that a statement before the loop binds."""
        main = self._main_point(claims)
        self._name_the_loop(main)
        self._name_the_start(main)
        self._name_the_end(main)

    def text(self, ref: Ref, k: Any) -> str:
        if ref.lag is None:
            return self._outside[ref.role]
        family, shift = self._families[ref.role]
        return f"{family}[{formula_text(k + shift - ref.lag).replace(' ', '')}]"

    def shift(self, ref: Ref) -> int:
        return self._families[ref.role][1] - (ref.lag or 0)

    def has_name(self, ref: Ref) -> bool:
        return ref.role in (self._outside if ref.lag is None else self._families)

    def new(self, name: str) -> str:
        numbered = (f"{name}_{count}" for count in itertools.count(2))
        self._reserved.add(
            free := next(each for each in itertools.chain([name], numbered) if each not in self._reserved)
        )
        return free

    def _is_needed(self, ref: Ref) -> bool:
        """The argument of a step and the gradient that it finds get a name only if something reads them."""
        statement = self._frame.statement(ref)
        if statement.kind not in ("step", "solution") or ref.role.part == 0 or self._frame.is_state(ref):
            return True
        is_read = any(other.role == ref.role and (other.lag is None) == (ref.lag is None) for other in self._refs)
        return is_read or self._output(ref).is_given

    def _output(self, ref: Ref) -> Output:
        output = output_of(self._frame.statement(ref), ref.role.part)
        assert output
        return output

    def place(self, ref: Ref) -> Ref:
        """The point at which a gradient is taken."""
        statement, slot = self._frame.statement(ref), ref.role.slot
        if not statement.is_evaluation:
            return Ref(Role(slot, 0), ref.lag)
        argument = (self._recursion.outside[slot] if ref.lag is None else self._recursion.body[slot]).argument
        is_alias = ref.lag is None or (slot, ARGUMENT) in self._frame.aliases
        if argument and is_alias and [c for _, c in argument] == [ONE]:
            return argument[0][0]
        return Ref(Role(slot, ARGUMENT), ref.lag)

    def _main_point(self, claims: list[RolledClaim]) -> Ref | None:
        """The iterate that the objective is about."""
        frame = self._frame
        sides = (side for claim in claims if claim.relation == "metric" for term in claim.terms for side in term.sides)
        refs = [self.place(ref) if self._output(ref).function else ref for side in sides for ref, _ in side]
        points = [ref for ref in (*refs, *frame.recent(frame.layout.period, 0)[::-1]) if frame.is_point(ref)]
        points.sort(key=lambda ref: ref.role.part == ARGUMENT and not frame.statement(ref).is_evaluation)
        main = next((ref for ref in points if ref.lag is not None or ref in self._after), None)
        return main and Ref(main.role, None if main.lag is None else 0)

    def _given_stem(self, role: Role) -> str | None:
        outputs = [output for k in self._frame.layout.passes(role.slot)[1:] if (output := self._frame.output(role, k))]
        stems = {output.is_given and re.sub(r"(_?\d+)+$", "", output.name) for output in outputs}
        return identifier(stems.pop() or None) if len(stems) == 1 else None

    def _name_the_loop(self, main: Ref | None) -> None:
        frame = self._frame
        refs = [ref for ref in frame.recent(frame.layout.period, 0) if self._is_needed(ref)]
        letters = itertools.chain("yzwvpq", (f"y{count}" for count in itertools.count(2)))
        for ref in sorted((ref for ref in refs if not self._output(ref).function), key=lambda ref: ref != main):
            letter = "s" if frame.statement(ref).kind == "scalar" else "u"
            is_carried = ref == main or any(other.role == ref.role and other.lag for other in self._refs)
            if frame.is_point(ref):
                letter = "x" if ref == main else next(letters)
            shift = int(not frame.is_state(ref) and frame.is_point(ref) and is_carried)
            self._families[ref.role] = self.new(self._given_stem(ref.role) or letter), shift
        gradients = [ref for ref in refs if self._output(ref).function]
        taken: set[str] = set()
        for ref in sorted(gradients, key=lambda ref: not main or self.place(ref).role != main.role):
            place = self.place(ref)
            while place.lag is not None and place.role not in self._families:  # It is itself an image, further on.
                place = self.place(place)
            point, shift = ("s", 0) if place.lag is None else (self._families[place.role][0], self.shift(place))
            stem = self._stem(ref)
            if stem.endswith("x") and frame.is_point(place):
                stem = stem[:-1] + point
            stem = f"{stem}_{point}" if stem in taken else stem
            taken.add(stem)
            self._families[ref.role] = self.new(self._given_stem(ref.role) or stem), shift

    def _stem(self, ref: Ref) -> str:
        """Of a gradient, as in the unrolled spec."""
        output = self._output(ref)
        if "[" in output.name:
            return output.name.partition("[")[0]
        owner = re.sub(r"\W+", "_", output.function or "").strip("_")
        return "g" if owner == "f" else f"g{owner}"

    def _name_the_start(self, main: Ref | None) -> None:
        copies = self._frame.run.copies
        for k, role in sorted(self._initial, key=lambda key: (Ref(key[1], 0) != main, -key[0])):
            combination = self._initial[k, role]
            if [c for _, c in combination] == [ONE] and combination[0][0].block is None:
                ref, own = combination[0][0], Ref(role, 0)
                output = self._output(ref)
                is_free = (
                    "[" in output.name
                    and ref.role not in self._outside
                    and (output.name != "x[0]" or own == main or copies > 1)
                )
                if is_free and output.function == self._output(own).function:
                    self._outside[ref.role] = self.text(own, k)
                    self.declared.add((k, role))
        lowest = {
            family: shift + min([0, *(k for k, own in self._initial if own == role)])
            for role, (family, shift) in self._families.items()
        }
        for ref in self._recursion.fixed:
            if ref.role in self._outside or not self._is_needed(ref):
                continue
            name = self._output(ref).name
            family, _, index = name.removesuffix("]").partition("[")
            is_last = family == "x" and index != "0" and main is not None and main.lag is None
            is_moved = self._output(ref).function and not self.text(self.place(ref), 0).endswith(f"[{index}]")
            if index and (int(index) >= lowest.get(family, int(index) + 1) or is_last or is_moved):
                name = self._plain_name(ref, "a")
            self._outside[ref.role] = name

    def _plain_name(self, ref: Ref, letter: str) -> str:
        if not self._output(ref).function:
            return self.new(letter)
        place = self.place(ref)
        while self._output(place).function:
            place = self.place(place)
        point = self.text(place, N) if place.lag is None else self._families[place.role][0] + "N"
        return self.new(f"{self._stem(ref)}_{re.sub(r'[^A-Za-z0-9]', '', point)}")

    def _name_the_end(self, main: Ref | None) -> None:
        layout = self._frame.layout
        reaching = {family for role, (family, shift) in self._families.items() if shift or role.slot < layout.partial}
        for ref in filter(self._is_needed, self._after):
            output = self._output(ref)
            place = self.place(ref) if output.function else None
            is_numbered = "[" in output.name or str(layout.length) in re.findall(r"\d+", output.name)
            if output.name and not is_numbered and (output.is_given or not place or place.lag is None):
                name = output.name
            elif ref == main:
                name = f"{self.new('x')}[N]"
            elif place and not place.mean and self.text(place, N).endswith("[N]") and self._stem(ref) not in reaching:
                reaching.add(self._stem(ref))
                name = f"{self._stem(ref)}[N]"
            else:
                name = self._plain_name(ref, "last")
            self._outside[ref.role] = name

    def renamed(self) -> list[tuple[Output, str]]:
        """Each vector of the unrolled spec that has a name here, with that name at the imported length."""
        layout, pairs = self._frame.layout, []
        for position, statement in enumerate(self._frame.run.statements):
            k, slot = layout.place(position)
            for part in parts_of(statement):
                is_inside = layout.start <= position < layout.end
                ref = Ref(Role(slot, part), 0) if is_inside else Ref(Role(position, part), None)
                if (output := output_of(statement, part)) and output.name and self.has_name(ref):
                    pairs.append((output, self.text(ref, k).replace("[N]", f"[{layout.length}]")))
        return pairs
