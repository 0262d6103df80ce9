"""Cells of text to tables: delimiters, headings, names and numbers."""
