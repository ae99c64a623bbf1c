"""The classes that users hold. `pepc` exports them."""
