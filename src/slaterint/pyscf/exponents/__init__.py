"""The optimisation of a basis for one molecule. `search.py` is the entry."""
