"""Plots, text and ArviZ: functions of results."""
