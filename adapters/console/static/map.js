// The map. Vehicles glide from one state to the next by a CSS transition, and step aside for each other.

import { byId, show } from "./dom.js";
import { drawGround } from "./ground.js";
import { clearLaneMap, revealOnLaneMap, showLaneMap } from "./lane_map.js";
import { MARKER, marker } from "./marker.js";
import { project } from "./projection.js";

const MOST_STEPS_ASIDE = 5;

let spots = new Map();

export function showMap(model) {
  document.body.classList.toggle("traffic", model.layout.traffic);
  if (model.layout.traffic) return showLaneMap(model);
  clearLaneMap();
  showSchematic(model);
}

/** Scrolls the map to what is selected, if that is out of sight. */
export function revealOnMap(model) {
  if (model.layout?.traffic) return revealOnLaneMap(model);
  const spot = model.selection?.kind === "vehicle" && spots.get(model.selection.id);
  const map = byId("map");
  if (spot && Math.abs(spot.y - map.scrollTop - map.clientHeight / 2) > map.clientHeight / 2 - MARKER.height)
    map.scrollTop = spot.y - map.clientHeight / 2;
}

function showSchematic({ layout, state, selection, details }) {
  const projection = project(layout, byId("map").clientWidth);
  byId("picture").style.height = `${projection.height}px`;
  const task = details?.task ?? details;
  const places = new Map(layout.locations.map((place) => [place.id, place]));
  show(byId("ground"), drawGround(layout, state, projection, [task?.from, task?.to]));
  const before = spots;
  spots = spreadOut(state.vehicles, projection, before);
  show(
    byId("fleet"),
    state.vehicles.map((vehicle) =>
      marker(vehicle, spots.get(vehicle.id), [
        heading(vehicle, places, projection),
        selection?.kind === "vehicle" && selection.id === vehicle.id && "selected",
        before.get(vehicle.id)?.strip !== spots.get(vehicle.id).strip && "jumps",
      ]),
    ),
  );
}

function heading(vehicle, places, { place }) {
  const target = vehicle.job?.arrival && places.get(vehicle.job.target);
  const ahead = target ? place(target, 0).x - place(vehicle, 0).x : 0;
  return Math.abs(ahead) > 1 && (ahead > 0 ? "rightward" : "leftward");
}

/** Those that stand keep their row; those that drive pass on the apron, on the first row that is free. */
function spreadOut(vehicles, projection, before) {
  const drives = (vehicle) => Number(Boolean(vehicle.job?.arrival));
  const stepsBefore = (vehicle) => before.get(vehicle.id)?.steps ?? 0;
  const inTurn = [...vehicles].sort((a, b) => drives(a) - drives(b) || stepsBefore(a) - stepsBefore(b));
  const taken = Array.from({ length: projection.strips }, () => []);
  const found = new Map();
  for (const vehicle of inTurn) {
    const spot = projection.place(vehicle);
    const atEdge = Math.abs(spot.down - 0.5) > 0.49;
    const first = drives(vehicle) && atEdge ? 1 : 0;
    const free = candidates(spot, first).find(
      (one) => !taken[spot.strip].some((other) => overlap(one, other)),
    );
    found.set(vehicle.id, free ?? { ...spot, steps: 0 });
    taken[spot.strip].push(found.get(vehicle.id));
  }
  return found;
}

function candidates(spot, first) {
  const inward = spot.down < 0.5 ? MARKER.height : -MARKER.height;
  const column = Array.from({ length: MOST_STEPS_ASIDE - first }, (_, index) => first + index);
  return [0, -1, 1].flatMap((side, round) =>
    column.map((row) => ({
      strip: spot.strip,
      x: spot.x + side * MARKER.width,
      y: spot.y + row * inward,
      steps: round * MOST_STEPS_ASIDE + row,
    })),
  );
}

const overlap = (a, b) => Math.abs(a.x - b.x) < MARKER.width - 1 && Math.abs(a.y - b.y) < MARKER.height - 1;
