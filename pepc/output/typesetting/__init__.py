"""From the words of a spec to those of a paper. `polishing.py` is the entry."""
