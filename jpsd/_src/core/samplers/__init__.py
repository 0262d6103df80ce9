"""Kernels that make one Gibbs cycle, and the schedule that runs them. None names a model."""
