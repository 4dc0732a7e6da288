"""Says whether traffic control's guarantee against deadlock covers a layout and its fleet."""

from adapters.schema.validation import list_first_few
from solver.model.site import Site
from solver.routing.guarantee import coverage
from solver.routing.network import network_of


def guarantee_verdict(site: Site, vehicles: int) -> str:
    """One or two sentences on a site that has lanes. It takes seconds for thousands of nodes."""
    if not site.traffic.enabled:
        return "Traffic control is off, so nothing keeps vehicles apart. Try --set traffic.enabled=true."
    found = coverage(network_of(site))
    locations, obstacles = {place.id for place in site.terminal.locations}, []
    if cut_off := [name for name in found.cut_off if name in locations]:
        obstacles.append(f"locations are cut off ({list_first_few(cut_off)})")
    if found.crowded:
        obstacles.append(f"nodes are too close to another node or a lane ({list_first_few(found.crowded)})")
    most = f"{found.most_vehicles:,} vehicle{'' if found.most_vehicles == 1 else 's'}"
    if obstacles:
        return (
            f"The guarantee against deadlock does not cover this layout: {', and '.join(obstacles)}. "
            f"Vehicles are still kept apart. It has waiting places for {most}."
        )
    if vehicles > found.most_vehicles:
        return (
            f"The guarantee against deadlock does not cover this fleet of {vehicles:,}: the layout has "
            f"waiting places for {most}. Add positions or sidings."
        )
    return f"The guarantee against deadlock covers this layout for up to {most}."
