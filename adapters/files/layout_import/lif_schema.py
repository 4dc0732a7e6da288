"""The parts of a VDMA LIF 1.0 file that the import reads. Exporters also write numbers as strings."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from adapters.files.layout_import.source import SourceEntry
from adapters.files.terminal import LayoutId
from adapters.schema.fields import Amount, AnyCase, Number
from solver.model.site import OrientationType


class LifEntry(SourceEntry):
    """An object of a LIF file. A key that is null or an empty string counts as absent."""

    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value not in (None, "")}


class LifAction(LifEntry):
    action_type: LayoutId


class LifLoadRestriction(LifEntry):
    unloaded: bool = True
    loaded: bool = True
    load_set_names: tuple[Any, ...] = ()


class LifTrajectory(LifEntry):
    control_points: tuple[Any, ...] = ()


class LifNodeProperties(LifEntry):
    vehicle_type_id: LayoutId
    theta: Number | None = None
    actions: tuple[LifAction, ...] = ()


class LifEdgeProperties(LifEntry):
    vehicle_type_id: LayoutId
    vehicle_orientation: Number | None = None
    orientation_type: Annotated[OrientationType, AnyCase] = "tangential"
    rotation_allowed: Any = None
    rotation_at_start_node_allowed: Any = "BOTH"
    rotation_at_end_node_allowed: Any = "BOTH"
    max_speed: Amount | None = None
    min_height: Any = None
    max_height: Any = None
    load_restriction: LifLoadRestriction | None = None
    trajectory: LifTrajectory | None = None
    actions: tuple[LifAction, ...] = ()


class LifPosition(LifEntry):
    x: Number
    y: Number


class LifNode(LifEntry):
    node_id: LayoutId
    map_id: LayoutId | None = None
    node_position: LifPosition
    properties: tuple[LifNodeProperties, ...] = Field((), alias="vehicleTypeNodeProperties")


class LifEdge(LifEntry):
    edge_id: LayoutId
    start_node_id: LayoutId
    end_node_id: LayoutId
    properties: tuple[LifEdgeProperties, ...] = Field((), alias="vehicleTypeEdgeProperties")


class LifStation(LifEntry):
    station_id: LayoutId
    interaction_node_ids: tuple[LayoutId, ...] = ()
    station_name: Annotated[str, Field(coerce_numbers_to_str=True)] = ""


class LifLayout(LifEntry):
    layout_id: LayoutId
    nodes: tuple[LifNode, ...]
    edges: tuple[LifEdge, ...] = ()
    stations: tuple[LifStation, ...] = ()


class LifFile(LifEntry):
    layouts: tuple[LifLayout, ...] = Field(min_length=1)
