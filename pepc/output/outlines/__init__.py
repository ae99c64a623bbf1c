"""What a proof says, in which order and in which words: a proof becomes a `Document`."""
