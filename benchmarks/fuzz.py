"""A differential fuzzer: holds theorems for all horizons and ranges against plain solves, on random specs.

Each seed gives a spec and asks for its theorem. It then edits the spec inside the certificate, and holds each edit that
still verifies against plain solves too. Only the public API is used, so an earlier release on PYTHONPATH can be tried.

With --means the specs are random methods on n members, and their bounds by means are held against their trees of
outcomes: at one horizon, or with `--means rates` for all horizons and all n.

usage: python benchmarks/fuzz.py [--means [rates]] [--minutes M] [--first SEED] [--seeds COUNT] [--twist NAME]...
"""

import argparse
import itertools
import json
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import fuzz_random_specs
import fuzz_specs
import sympy

import pepc

_HORIZONS = (1, 2, 3, 5)
_STEP_SIZES = (Fraction(0), Fraction(1, 4), Fraction(1, 2), Fraction(1))
_MOST_OUTCOMES = 16
_COUNTS_AND_HORIZONS = ((2, 1), (3, 1), (4, 1), (2, 2), (3, 2), (2, 3))
_SMALL_TREE = pepc.Limits(branches=18, points=45)
_SECONDS_FOR_A_SEARCH = 6
_RELATIVE, _ABSOLUTE = 1e-5, 1e-6


class Finding(NamedTuple):
    seed: int
    twists: list[str]
    spec: str
    what: str


class Fuzzer:
    def __init__(self, folder: Path, edits: int = 16, time_limit: float | None = None) -> None:
        self.path, self.edits, self.time_limit = folder / "certificate.json", edits, time_limit
        self.counts: Counter[str] = Counter()

    def findings(self, seed: int, among: Sequence[fuzz_specs.Twist] = fuzz_specs.TWISTS) -> Iterator[Finding]:
        rng = Random(seed)
        draft, twists = fuzz_specs.twisted(fuzz_specs.plain(rng), rng, rng.choice((1, 1, 2, 2, 3)), among)
        certificate = None
        try:
            if certificate := self._searched(draft):
                yield from (Finding(seed, twists, draft.text(), what) for what in self.conflicts(certificate))
        except pepc.VerificationError as error:  # The comparison that pepc makes itself has caught its checker out.
            yield Finding(seed, twists, draft.text(), str(error))
        except Exception:
            yield Finding(seed, twists, draft.text(), traceback.format_exc())
        for _ in range(self.edits if certificate else 0):
            edited, more = fuzz_specs.twisted(draft, rng, rng.choice((0, 1, 1, 2)), among)
            text = edited.text() if more else fuzz_specs.with_edited_line(edited.text(), rng)
            yield from (Finding(seed, twists + more, text, what) for what in self._edit(certificate, text))

    def _searched(self, draft: fuzz_specs.Draft) -> dict[str, Any] | None:
        self.counts["specs"] += 1
        try:
            problem = pepc.parse(draft.text(), N=1)
            if draft.is_ranged:
                proof = problem.prove(for_all={"h": (0, 1)}, time_limit=self.time_limit)
            else:
                proof = problem.rate("N", time_limit=self.time_limit)
        except pepc.VerificationError:
            raise
        except pepc.PepcError:
            return None
        return self._stored(proof)

    def _stored(self, proof: pepc.GeneralProof) -> dict[str, Any] | None:
        if not proof.verified:
            return None
        self.counts["theorems"] += 1
        self.path.unlink(missing_ok=True)
        proof.save_certificate(self.path)
        return json.loads(self.path.read_text("utf-8"))

    def _edit(self, certificate: Any, text: str) -> Iterator[str]:
        self.counts["edited certificates"] += 1
        edited = certificate | {"spec": text}
        self.path.write_text(json.dumps(edited), "utf-8")
        try:
            pepc.verify(self.path)
            self.counts["edits that verify"] += 1
            yield from self.conflicts(edited)
        except pepc.PepcError:
            return
        except Exception:
            yield traceback.format_exc()

    def conflicts(self, certificate: dict[str, Any]) -> Iterator[str]:
        """The first place, if there is one, where a plain solve contradicts the certificate."""
        horizon = certificate.get("horizon")
        for piece in certificate["pieces"]:
            if horizon:
                places = [{"N": count} for count in _HORIZONS if count >= horizon["from"]]
            else:
                places = [{"N": 1, "h": size} for size in _STEP_SIZES if _is_inside(size, piece["ranges"]["h"])]
            for values in places:
                if what := self._conflict(certificate["spec"], values, _number(piece["bound"], values)):
                    yield f"at {values}, {what}"
                    return

    def _plain(self, text: str, values: dict[str, Any]) -> pepc.Problem:
        return pepc.parse(text, pepc.Limits(branches=_MOST_OUTCOMES), **values)

    def _conflict(self, text: str, values: dict[str, Any], bound: float) -> str | None:
        try:
            result = self._plain(text, values).solve()
        except pepc.LimitError:
            return None
        except pepc.PepcError as error:
            return f"the spec does not run: {error.cause}"
        self.counts["plain solves"] += 1
        is_above = result.status == "optimal" and result.value > bound + _RELATIVE * abs(bound) + _ABSOLUTE
        if is_above or result.status == "unbounded":
            return f"the bound is {bound:.6g}, but a plain solve gives {result.value or result.status}"
        return None


class MeansFuzzer(Fuzzer):
    """The tree of outcomes may never exceed a bound by means. For noise, it is the tree of a random sign."""

    def at_one_horizon(
        self, seed: int, among: Sequence[fuzz_random_specs.Twist] = fuzz_random_specs.TWISTS
    ) -> Iterator[Finding]:
        rng = Random(seed)
        draft, twists = fuzz_random_specs.twisted(fuzz_random_specs.plain(rng), rng, rng.choice((1, 1, 2, 2, 3)), among)
        self.counts["specs"] += 1
        for own, (n, N) in zip((draft, draft.probed(rng), draft.probed(rng)), rng.sample(_COUNTS_AND_HORIZONS, 3)):
            try:
                if what := self.excess(own.text(), {"n": n, "N": N}):
                    yield Finding(seed, twists, own.text(), f"at n = {n} and N = {N}, {what}")
            except Exception:
                yield Finding(seed, twists, own.text(), f"at n = {n} and N = {N}, {traceback.format_exc()}")

    def excess(self, text: str, values: dict[str, Any]) -> str | None:
        try:
            _tree(text, values)
        except pepc.LimitError:
            return None
        except pepc.PepcError:
            pass  # Then the means must refuse it too.
        try:
            result = pepc.parse(text, moments=True, **values).solve()
        except pepc.PepcError:
            self.counts["refusals"] += 1
            return None
        self.counts["bounds by means"] += 1
        if result.status not in ("optimal", "infeasible"):
            return None
        return self._conflict(text, values, result.value if result.status == "optimal" else -sys.float_info.max)

    def for_all_counts(
        self, seed: int, among: Sequence[fuzz_random_specs.Twist] = fuzz_random_specs.TWISTS
    ) -> Iterator[Finding]:
        rng = Random(seed)
        draft, twists = fuzz_random_specs.twisted(fuzz_random_specs.plain(rng), rng, rng.choice((0, 1, 1, 2)), among)
        certificate = None
        self.counts["specs"] += 1
        try:
            # With one count the search is quicker, and it takes members that are told apart too.
            problem, ranges = pepc.parse(draft.text(), moments=True, N=1), rng.choice([{}, {"n": (2, "inf")}])
            if certificate := self._stored(problem.rate("N", for_all=ranges, time_limit=self.time_limit)):
                yield from (Finding(seed, twists, draft.text(), what) for what in self.conflicts(certificate))
        except pepc.VerificationError as error:
            yield Finding(seed, twists, draft.text(), str(error))
        except pepc.PepcError:
            self.counts["refusals"] += 1
        except Exception:
            yield Finding(seed, twists, draft.text(), traceback.format_exc())
        for _ in range(self.edits if certificate else 0):
            edited, more = fuzz_random_specs.twisted(draft, rng, rng.choice((0, 1, 1)), among)
            text = edited.text() if more else fuzz_specs.with_edited_line(edited.text(), rng)
            yield from (Finding(seed, twists + more, text, what) for what in self._edit(certificate, text))

    def conflicts(self, certificate: dict[str, Any]) -> Iterator[str]:
        for piece, (n, N) in itertools.product(certificate["pieces"], _COUNTS_AND_HORIZONS):
            counts = piece["ranges"].get("n", {"from": "2", "to": "2"})
            if certificate["horizon"]["from"] <= N and _is_inside(Fraction(n), counts):
                values = {"n": n, "N": N}
                if what := self._conflict(certificate["spec"], values, _number(piece["bound"], values)):
                    yield f"at {values}, {what}"
                    return

    def _plain(self, text: str, values: dict[str, Any]) -> pepc.Problem:
        return _tree(text, values)


def _tree(text: str, values: dict[str, Any]) -> pepc.Problem:
    return pepc.parse(fuzz_random_specs.with_two_point_noise(text), _SMALL_TREE, **values)


def _number(expression: str, values: dict[str, Any]) -> float:
    """pepc evaluates its own language: as a parameter of a spec, which takes no symbols and no loop."""
    lines = [f"param {name} = {value}" for name, value in values.items()]
    spec = "\n".join([*lines, f"param bound = {expression}", "scalar s", "assume s <= 0", "maximize s"])
    return float(sympy.N(pepc.parse(spec).params["bound"]))


def _is_inside(value: Fraction, span: dict[str, str]) -> bool:
    ends = {key: _number(end, {}) for key, end in span.items()}
    return ends.get("from", -9) <= value <= ends.get("to", 9) and ends.get("above", -9) < value < ends.get("below", 9)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--means", nargs="?", const="horizon", choices=("horizon", "rates"))
    parser.add_argument("--twist", action="append", help="use only these")
    options = parser.parse_args()
    twists: dict[str, Any] = {own.__name__: own for own in (fuzz_random_specs if options.means else fuzz_specs).TWISTS}
    if not twists.keys() >= set(options.twist or ()):
        parser.error(f"the twists are {', '.join(twists)}")
    end = time.monotonic() + 60 * options.minutes
    with tempfile.TemporaryDirectory() as folder:
        fuzzer = (MeansFuzzer if options.means else Fuzzer)(Path(folder), time_limit=_SECONDS_FOR_A_SEARCH)
        findings: Any = fuzzer.findings
        if isinstance(fuzzer, MeansFuzzer):
            findings = fuzzer.for_all_counts if options.means == "rates" else fuzzer.at_one_horizon
        for seed in itertools.islice(itertools.count(options.first), options.seeds):
            if time.monotonic() > end:
                break
            for finding in findings(seed, [twists[name] for name in options.twist or twists]):
                fuzzer.counts["findings"] += 1
                print(f"seed {seed} ({', '.join(finding.twists)}): {finding.what}\n{finding.spec}", flush=True)
    print(f"pepc {pepc.__version__}:", ", ".join(f"{count} {what}" for what, count in fuzzer.counts.items()))
    return int(fuzzer.counts["findings"] > 0)


if __name__ == "__main__":
    sys.exit(main())
