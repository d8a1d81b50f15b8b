"""Readers of the public benchmarks of location-routing and of vehicle routing."""

from workbench.models.location_routing.formats.location import LOCATION_FORMATS
from workbench.models.location_routing.formats.vehicles import VEHICLE_FORMATS

FORMATS = (*VEHICLE_FORMATS, *LOCATION_FORMATS)
