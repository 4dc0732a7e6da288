"""The attributes of an openTCS plant model that the import reads, in millimetres and degrees."""

from typing import Annotated

from pydantic import AliasChoices, BeforeValidator, Field

from adapters.files.layout_import.source import SourceEntry
from adapters.files.terminal import LayoutId
from adapters.schema.fields import Amount, Number

Degrees = Annotated[Number | None, BeforeValidator(lambda text: None if text in ("NaN", "") else text)]


class TcsPosition(SourceEntry):
    """Model version 7 renamed the coordinates, and version 0.0.2 has a drawing's as properties."""

    x: Number = Field(validation_alias=AliasChoices("positionX", "xPosition", "POSITION_X"))
    y: Number = Field(validation_alias=AliasChoices("positionY", "yPosition", "POSITION_Y"))


class TcsPoint(TcsPosition):
    name: LayoutId
    vehicle_orientation_angle: Degrees = None
    type: str = ""


class TcsPath(SourceEntry):
    """A velocity of 0 forbids that direction."""

    name: LayoutId
    source_point: LayoutId
    destination_point: LayoutId
    length: Amount = 0.0
    max_velocity: Amount
    max_reverse_velocity: Amount = 0.0
    locked: bool = False


class TcsLocation(SourceEntry):
    name: LayoutId
    type: str = ""
    locked: bool = False


class TcsVehicle(SourceEntry):
    name: LayoutId
    max_velocity: Amount = 0.0
    max_reverse_velocity: Amount = 0.0


class TcsBoundingBox(SourceEntry):
    """A vehicle's size. Older models have only a length, on the vehicle itself."""

    length: Amount = 0.0
    width: Amount = 0.0
    reference_offset_x: Number = 0.0
    reference_offset_y: Number = 0.0
