"""Where a case's places are.

`locating` gives coordinates to rows that name a town or a postcode. It has `choosing` pick among the towns that
`gazetteer` finds, and `postcodes` look up the others.
`swaps` asks about coordinates that seem to be the wrong way round.
"""
