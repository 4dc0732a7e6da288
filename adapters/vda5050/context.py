"""What the links to all vehicles share."""

from dataclasses import dataclass

from adapters.settings.vda5050 import Vda5050Settings
from adapters.vda5050.fleet_maps import FleetMaps
from adapters.vda5050.locator import Locator
from adapters.vda5050.route_builder import RouteBuilder
from dispatcher.core import Dispatcher
from solver.model.site import Site


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkContext:
    """The core, the settings and the layout. `site` is as configured, and `core.site` as it is now."""

    core: Dispatcher
    site: Site
    settings: Vda5050Settings
    locator: Locator
    maps: FleetMaps
    routes: RouteBuilder
    repeat_s: float

    def type_of(self, vehicle: str, series: str | None) -> str | None:
        """The configured type of a vehicle whose factsheet has this `seriesName`, if there is one."""
        given, types = self.settings.types, self.site.fleet.types
        if vehicle in given or series is None:
            return given.get(vehicle)
        names = {name: name for name in types} | given
        folded = {key.strip().casefold(): name for key, name in names.items()}
        return names.get(series) or folded.get(series.strip().casefold())
