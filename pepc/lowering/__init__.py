"""Stage 2: a `Program` runs on symbolic values, and leaves one `Model` for each branch of `choose`."""
