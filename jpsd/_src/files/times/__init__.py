"""The times of a table: which columns hold them, at what rate, and with which gaps."""
