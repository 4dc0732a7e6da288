"""Translates the `nodeId` values of a layout into the ids of the terminal's locations and junctions."""

from adapters.schema.errors import InputError
from adapters.schema.validation import quote
from adapters.vda5050.incoming import StateMessage
from solver.model.site import Junction, Location, Terminal


class NodeIds:
    """Renames the nodes in a state as it comes in, so that nothing else needs to know of `node_id`.

    Raises InputError if two places have the same `nodeId`, since a state could then mean either.
    """

    def __init__(self, terminal: Terminal) -> None:
        places: list[Location | Junction] = [*terminal.locations, *terminal.junctions]
        names: dict[str, str] = {}
        for place in places:
            node_id = place.node_id or place.id
            if (other := names.setdefault(node_id, place.id)) != place.id:
                raise InputError(f"terminal: {other} and {place.id} both have the node_id {quote(node_id)}")
        # To a vehicle, the id of a place that has a `node_id` means some other node.
        self._renamed = {place.id: "" for place in places if place.id not in names}
        self._renamed |= {node_id: name for node_id, name in names.items() if node_id != name}

    def translate(self, state: StateMessage) -> StateMessage:
        renamed = self._renamed
        if not renamed:
            return state
        last = renamed.get(state.last_node_id, state.last_node_id)
        nodes = tuple(
            node.model_copy(update={"node_id": renamed[node.node_id]}) if node.node_id in renamed else node
            for node in state.node_states
        )
        return state.model_copy(update={"last_node_id": last, "node_states": nodes})
