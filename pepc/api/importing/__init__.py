"""A model of PEPit becomes a spec. `importing.py` names the steps."""
