"""Missing values as unknowns of the posterior.

`conditional` draws them given a spectrum, with the solver of `banded`. `first_fill` gives chains
their start. `kernel` makes the draw a block of the Gibbs cycle, and `model` wraps any model in it.
"""
