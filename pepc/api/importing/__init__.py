"""A model of PEPit becomes a spec. `from_pepit.py` names the steps."""
