"""Files to tables: one reader a format."""
