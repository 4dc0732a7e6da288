// The map under traffic control. Vehicles keep to their lanes, and the picture can be zoomed and scrolled.

import { byId, show } from "./dom.js";
import { drawLabels, drawNetwork, drawTraffic } from "./lane_layers.js";
import { projectLanes } from "./lane_projection.js";
import { marker } from "./marker.js";
import { mostDepth } from "./projection.js";

const AT_LOCATION_M = 10; // a vehicle that reports itself farther away is drawn there instead
const GROWTH = 120; // pixels by which the frame may grow when zoomed, as the markers do
const SCROLLBAR = 12;
const EDGE = 100; // this near to the frame's side, what is around a vehicle is out of sight

let zoom = 1;
let drawn = null; // the network in the page: { layout, width, depth, zoom, projection }
let positionsTaken = new Map(); // by vehicle: { location, index }

export function showLaneMap({ layout, state, selection, details, markedNode }) {
  const rescaled = redrawNetwork(layout);
  const { projection } = drawn;
  const selected = selection?.kind === "vehicle" && state.vehicles.find(({ id }) => id === selection.id);
  const withPlan = selected ? { ...selected, whole_way: details?.whole_way } : null;
  const task = details?.task ?? details;
  show(byId("ground"), drawLabels(layout, state, projection, [task?.from, task?.to]));
  show(byId("ways"), drawTraffic(state, projection, withPlan, markedNode));
  positionsTaken = takePositions(state.vehicles, projection);
  show(
    byId("fleet"),
    state.vehicles.map((vehicle) =>
      marker(vehicle, spotOf(vehicle, projection), [
        heading(vehicle, projection),
        vehicle.held_up && "held-up",
        vehicle === selected && "selected",
        vehicle.id === withPlan?.blocked_by && "blocker",
        rescaled && "jumps",
      ]),
    ),
  );
}

/** Leaves the page as the schematic map needs it, for a daemon that has restarted without traffic control. */
export function clearLaneMap() {
  if (!drawn) return;
  [drawn, zoom] = [null, 1];
  for (const id of ["network", "ways"]) byId(id).replaceChildren();
  for (const id of ["map", "picture"]) byId(id).style.cssText = "";
  byId("map").classList.remove("small");
}

/** Doubles or halves the scale, about the middle of what is in sight. */
export function zoomLaneMap(model, factor) {
  const map = byId("map");
  const x = (map.scrollLeft + map.clientWidth / 2) / map.scrollWidth;
  const y = (map.scrollTop + map.clientHeight / 2) / map.scrollHeight;
  zoom = Math.max(1, zoom * factor);
  showLaneMap(model);
  centre({ x: x * map.scrollWidth, y: y * map.scrollHeight });
  revealOnLaneMap(model);
}

/** Scrolls to the marked node or the selected vehicle, if it is out of sight. */
export function revealOnLaneMap({ state, selection, markedNode }) {
  if (!drawn) return;
  const vehicle = selection?.kind === "vehicle" && state.vehicles.find(({ id }) => id === selection.id);
  const point = drawn.projection.pixels.get(markedNode) ?? (vehicle && spotOf(vehicle, drawn.projection));
  if (!point) return;
  const { scrollLeft, scrollTop, clientWidth, clientHeight } = byId("map");
  const [x, y] = [point.x - scrollLeft, point.y - scrollTop];
  if (x < EDGE || x > clientWidth - EDGE || y < 0 || y > clientHeight) centre(point);
}

function centre({ x, y }) {
  const map = byId("map");
  map.scrollTo(x - map.clientWidth / 2, y - map.clientHeight / 2);
}

/** Thousands of lanes are drawn only when the layout or the scale changes. Returns whether it has. */
function redrawNetwork(layout) {
  const map = byId("map");
  const [width, depth] = [map.offsetWidth, mostDepth()];
  if (drawn?.layout === layout && drawn.width === width && drawn.depth === depth && drawn.zoom === zoom)
    return false;
  const whole = projectLanes(layout, width, 1);
  const projection = zoom === 1 ? whole : projectLanes(layout, width, zoom);
  drawn = { layout, width, depth, zoom, projection };
  const zoomedHeight = Math.min(projection.height, whole.height + GROWTH) + SCROLLBAR;
  map.style.height = `${zoom === 1 ? whole.height : zoomedHeight}px`;
  map.style.overflow = zoom === 1 ? "" : "auto";
  map.classList.toggle("small", projection.small);
  Object.assign(byId("picture").style, { width: `${projection.width}px`, height: `${projection.height}px` });
  byId("network").replaceChildren(...drawNetwork(layout, projection));
  byId("zoom-out").disabled = zoom === 1;
  byId("zoom-in").disabled = !projection.canZoomIn;
  return true;
}

/** The dispatcher only counts a location's vehicles. Here each keeps one position for as long as it stays. */
function takePositions(vehicles, { nodes, positions }) {
  const standing = vehicles.filter(({ way, x, y }) => {
    const location = way && positions.has(way[0]) && nodes.get(way[0]);
    const within = way?.length === 1 ? AT_LOCATION_M : 0.1;
    return location && Math.hypot(x - location.x, y - location.y) < within;
  });
  const stays = ({ id, way }) => positionsTaken.get(id)?.location === way[0];
  const taken = new Map(standing.filter(stays).map(({ id }) => [id, positionsTaken.get(id)]));
  for (const { id, way } of standing.filter((vehicle) => !stays(vehicle))) {
    const used = [...taken.values()].filter(({ location }) => location === way[0]).map(({ index }) => index);
    let index = 0;
    while (used.includes(index)) index += 1;
    taken.set(id, { location: way[0], index });
  }
  return taken;
}

function spotOf(vehicle, { place, positions, marker: size }) {
  const taken = positionsTaken.get(vehicle.id);
  if (!taken) return place(vehicle);
  const spots = positions.get(taken.location);
  const { x, y } = spots[taken.index % spots.length];
  // More vehicles may start on a location than it has room for.
  return { x: x + Math.floor(taken.index / spots.length) * size.width, y };
}

function heading({ way = [], activity }, { pixels }) {
  const [a, b] = way.map((id) => pixels.get(id));
  if (!a || !b || activity === "down") return false;
  if (Math.abs(b.x - a.x) >= Math.abs(b.y - a.y)) return b.x > a.x ? "rightward" : "leftward";
  return b.y > a.y ? "downward" : "upward";
}
