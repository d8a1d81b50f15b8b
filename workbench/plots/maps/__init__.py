"""Maps of cases and plans."""
