"""Places by name: find coordinates for rows that give a town. The data are from GeoNames (geonames.org, CC BY 4.0).

locating.py is the way in. It has choosing.py pick among the towns that gazetteer.py finds in the index of index.py.
"""
