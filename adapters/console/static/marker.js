// A vehicle on the map.

import { classes, html } from "./dom.js";
import { chargeLevel, doing, percent, shortName } from "./format.js";

export const MARKER = { width: 29, height: 17 }; // with a gap to the next

export function marker(vehicle, spot, looks) {
  const wait = vehicle.held_up ? `. ${vehicle.held_up}` : "";
  const type = vehicle.type ? ` (${vehicle.type})` : "";
  const summary = `${vehicle.id}${type} ${doing(vehicle)}, at ${percent(vehicle.soc)}${wait}`;
  return html(
    "button",
    {
      class: classes("agv", vehicle.activity, chargeLevel(vehicle.soc), ...looks),
      "data-vehicle": vehicle.id,
      "aria-label": summary,
      title: summary,
      style: { translate: `${spot.x.toFixed(1)}px ${spot.y.toFixed(1)}px` },
    },
    shortName(vehicle.id),
  );
}
