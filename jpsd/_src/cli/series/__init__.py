"""Tables to series: which columns, at what rate, with which values missing."""
