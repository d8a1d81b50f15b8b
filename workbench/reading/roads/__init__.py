"""Distances, times and shapes along the roads, by OSRM.

`measuring` is `wb.roads`. It asks an OSRM server through `osrm`, which also starts one for an extract. `shapes` keeps
the roads that plans may take, so that maps follow them with no server.
"""
