"""Location-allocation over three tiers, trading cost against production time (Nobil et al. 2012)."""
