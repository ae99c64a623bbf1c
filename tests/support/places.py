"""Where the tests find their data."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
REFERENCE_VALUES = Path(__file__).with_name("reference_values.json")
