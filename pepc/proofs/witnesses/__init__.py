"""The other side of a bound: data that attains it, and members of the classes that come close to it."""
