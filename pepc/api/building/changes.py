"""How the state of the user's program differs between two moments."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pepc.api.building.program_state import Place, Shared, State, is_formula, program_state
from pepc.api.building.spec_lines import Script
from pepc.api.building.sympy_terms import Name

MISSING = object()


class Change(NamedTuple):
    place: Place
    old: Any
    new: Any
    is_entry: bool
    """It was added to a container or an object that was there before."""


class Moment:
    def __init__(self, script: Script, earlier: "Moment | None" = None) -> None:
        self.state: State = program_state()
        self._versions = script.versions()
        self._held = {id(held.value) for held in self.state.values()}
        # What a name stands for shifts as statements are added, so the meaning of a new formula is fixed now.
        new = [c.new for c in self.since(earlier) if is_formula(c.new)] if earlier else []
        self._meanings = {id(formula): script.meaning(formula) for formula in new}

    def since(self, earlier: "Moment") -> Iterator[Change]:
        """The places that hold another value, or another object for a formula."""
        for place, held in self.state.items():
            old = earlier.state.get(place)
            if old is None:
                yield Change(place, MISSING, held.value, earlier._lists_parts(place[:-1]))
            elif held.mark is None or isinstance(held.mark, Shared) != isinstance(old.mark, Shared):
                if old.value is not held.value:
                    yield Change(place, old.value, held.value, False)
            elif old.mark != held.mark:
                yield Change(place, old.value, held.value, False)
        for place, old in earlier.state.items():
            if place not in self.state and self._lists_parts(place[:-1]):
                yield Change(place, old.value, MISSING, False)

    def drift(self, earlier: "Moment") -> list[Change]:
        """The changes, except a new formula that means now what the old one meant then."""
        return [
            change
            for change in self.since(earlier)
            if id(change.old) not in earlier._meanings
            or earlier._meanings[id(change.old)] != self._meanings.get(id(change.new))
        ]

    def _lists_parts(self, place: Place) -> bool:
        return place in self.state and not isinstance(self.state[place].mark, Shared)

    def holds(self, value: Any) -> bool:
        return id(value) in self._held

    def is_rebinding(self, change: Change) -> bool:
        """Whether the place held the value that a name had at this moment, and has followed that name since."""
        old, new = change.old, change.new
        return (
            isinstance(old, Name)
            and isinstance(new, Name)
            and (old.base, old.indices) == (new.base, new.indices)
            and old.version == self._versions.get((old.base, old.indices), 0)
        )
