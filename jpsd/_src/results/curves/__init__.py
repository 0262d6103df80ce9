"""What is saved of each model, and its spectra in float64 on any grid. One file a model."""
