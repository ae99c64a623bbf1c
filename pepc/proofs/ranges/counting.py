"""The reading that a search for a general theorem keeps throughout. A count that ranges needs the means."""

from collections.abc import Mapping
from contextlib import suppress

from pepc.errors import PepcError
from pepc.lowering.induction.symbolic_machine import Setting, whole_runs
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.means.unit_constants import rescaled
from pepc.lowering.readings import is_plain_parameter, require_whole_count
from pepc.proofs.ranges.range_proof import ranges_of
from pepc.spec.parse_tree import normal_name
from pepc.spec.randomness import counts, range_ends
from pepc.spec.statements import Means


def with_fixed_reading(spec: Spec, ends: Mapping[str, tuple[str, str]], over: str | None) -> Spec:
    horizon = over and normal_name(over)
    ranges = ranges_of(spec, ends, horizon)
    ranging = [name for name, span in ranges.items() if not span.is_point]
    counting = [name for name in ranging if name in counts(spec.program)]
    if len(counting) > 1:
        raise PepcError(f"only one count can range, and {' and '.join(counting)} are both counts")
    if counting:
        own = rescaled(spec.program, counting[0], spec.overrides, spec.limits)
        has_fixed_length = counting[0] not in spec.overrides.get(str(own.scales), counting[0])
        spec = spec.read_as(Means(counting[0]) if has_fixed_length else own)
    for name in (name for name in ranging if not counting and name in range_ends(spec.program)):
        if is_plain_parameter(spec.program, name) and not _runs(spec, name, ends):
            with suppress(PepcError):  # Then it counts passes, and the search says why those cannot range.
                spec = spec.read_as(Means(name))
                break
    means = spec.program.means
    if means and horizon and means.count == horizon:
        means = Means()
    spec = spec.read_as(means)
    require_whole_count(spec.program, spec.parameters)
    if means and means.count in ranges:
        low, high = ranges[means.count][:2]
        if low is None or not low.isdigit() or int(low) < 1 or not (high is None or high.isdigit()):
            rule = "must start at a whole number of at least 1, and end at a whole number or inf"
            raise PepcError(f"{means.count} is a count, so its range {rule}")
    return spec


def _runs(spec: Spec, name: str, ends: Mapping[str, tuple[str, str]]) -> bool:
    """Whether the spec runs as it is read, with a symbol for this parameter."""
    span = ranges_of(spec, ends, None)[name]
    others = {own: text for own, text in spec.overrides.items() if own != name}
    try:
        whole_runs(Setting(spec.program, others, {name: span}, spec.limits))
    except PepcError:
        return False
    return True
