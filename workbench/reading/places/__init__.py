"""Where a case's places are.

`locating` gives coordinates to rows that name a town. It has `choosing` pick among the towns that `gazetteer` finds.
`swaps` asks about coordinates that seem to be the wrong way round.
"""
