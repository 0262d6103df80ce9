"""From draws to medians, bands, ESS and R-hat."""
