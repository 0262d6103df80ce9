"""Priors on the spectrum, one a folder. `base.py` has what each must give."""
