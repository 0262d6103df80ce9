"""From a file to its series: `formats` opens it, `tables` finds the data, `times` the rate."""
