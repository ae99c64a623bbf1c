"""Writes the certificates of the rates for cyclic descent from the initial distance, in docs/paper.md.

usage: python benchmarks/cyclic_rates.py [FOLDER]
"""

import sys
import time
from pathlib import Path

import pepc

# Each exponent is within 0.005 of the largest that the search can prove.
CLAIMS = {
    ("ccd", 2): "0.68 / (K + 1)^0.942",
    ("ccd", 3): "1 / (K + 1)^0.821",
    ("ccd", 4): "1.48 / (K + 1)^0.68",
    ("ccd", 5): "2.06 / (K + 1)^0.575",
    ("ccd_lasso", 2): "1.01 / (K + 1)^0.942",
    ("ccd_lasso", 3): "2.01 / (K + 1)^0.821",
    ("shuffled", 2): "0.55 / (K + 1)^0.974",
}


def main(folder: Path) -> None:
    for (name, p), claim in CLAIMS.items():
        started, proof = time.process_time(), pepc.load(name, p=p).rate("K", claim=claim)
        if proof.verified:
            proof.save_certificate(folder / f"{name}-{p}.json")
        print(f"{name}, p = {p}: {proof.bound} ({time.process_time() - started:.0f} s)", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs" / "theorems")
