"""Where new sites should go when there are no candidates: the multi-source Weber problem (Cooper 1963)."""
