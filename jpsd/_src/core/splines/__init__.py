"""Knots, basis and penalty. Series with different numbers of splines share padded shapes."""
