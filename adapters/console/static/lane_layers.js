// What the map draws under traffic control: the lane network, the labels, and the traffic on the lanes.

import { svg } from "./dom.js";
import { duration } from "./format.js";
import { drawPlaces } from "./ground.js";

const SHORTEST_WITH_ARROW = 15; // pixels
const LABEL = { width: 40, height: 18 };
const CRANE_LABEL_RISE = 50; // ground.js draws a crane's label this much higher than any other
const LOSS_RADIUS = { least: 3, most: 20 };
const LEAST_FULL_LOSS_S = 120; // so that the first few seconds lost do not look grave

/** The lanes, the junctions and the positions, none of which changes. */
export function drawNetwork(layout, { pixels, positions, marker, small }) {
  const [width, height] = [marker.width - 2, marker.height - 2];
  const position = ({ x, y }) =>
    svg("rect", { class: "position", x: x - width / 2, y: y - height / 2, width, height, rx: 3 });
  const junction = ({ id }) => {
    const { x, y } = pixels.get(id);
    return svg("circle", { class: "junction", cx: x, cy: y, r: small ? 1.2 : 2.5 }, svg("title", {}, id));
  };
  return [
    lanes("open", layout.lanes, pixels),
    svg("g", {}, layout.junctions.map(junction)),
    svg("g", {}, [...positions.values()].flat().map(position)),
  ];
}

/** `selected` is the selected vehicle, with its `whole_way` once that is known. */
export function drawTraffic(state, projection, selected, markedNode) {
  const { pixels } = projection;
  const released = state.vehicles.map(({ way = [] }) => line(way, pixels)).join("");
  const marked = pixels.get(markedNode);
  return [
    svg("g", {}, losses(state.traffic.losses, projection)),
    svg("path", { class: "way released", d: released }),
    lanes("blocked", state.traffic.blocked, pixels),
    lanes("closed", state.closed.lanes, pixels),
    svg("path", { class: "way planned", d: line(plannedRest(selected), pixels) }),
    svg("path", { class: "way selected", d: line(selected?.way ?? [], pixels) }),
    marked && svg("circle", { class: "marked-node", cx: marked.x, cy: marked.y, r: LOSS_RADIUS.most + 2 }),
  ];
}

/** A label is left out where it would cover another. Those that are pointed out go first, then cranes. */
export function drawLabels(layout, state, { pixels, positions, sides }, marked) {
  const anchor = ({ id, kind }) => {
    const [above, below] = kind === "quay" ? [0, CRANE_LABEL_RISE] : [7 - CRANE_LABEL_RISE, 0];
    const shift = sides.get(id) > 0 ? below : above;
    return { x: pixels.get(id).x, y: positions.get(id).at(-1).y + shift };
  };
  const closed = new Set(state.closed.locations);
  const rank = ({ id, kind }) => (marked.includes(id) || closed.has(id) ? 0 : kind === "yard" ? 2 : 1);
  const kept = [];
  for (const place of [...layout.locations].sort((a, b) => rank(a) - rank(b))) {
    const { x, y } = anchor(place);
    const box = { place, x, y: place.kind === "quay" ? y - CRANE_LABEL_RISE : y };
    const covers = (other) => Math.abs(other.x - x) < LABEL.width && Math.abs(other.y - box.y) < LABEL.height;
    if (!kept.some(covers)) kept.push(box);
  }
  return drawPlaces(kept.map(({ place }) => place), state, anchor, marked);
}

/** The details are fetched less often than the state, so their way may start behind the vehicle. */
function plannedRest(vehicle) {
  const from = vehicle?.whole_way?.indexOf(vehicle.way?.at(-1)) ?? -1;
  return from < 0 ? [] : vehicle.whole_way.slice(from);
}

function line(nodes, pixels) {
  const points = nodes.map((id) => pixels.get(id)).filter(Boolean);
  return points.length > 1 ? `M${points.map(({ x, y }) => `${x} ${y}`).join("L")}` : "";
}

function lanes(kind, pairs, pixels) {
  const known = pairs.filter((lane) => lane.every((id) => pixels.has(id)));
  const arrows = known.map(([from, to]) => arrow(pixels.get(from), pixels.get(to)));
  return svg(
    "g",
    { class: `lane ${kind}` },
    svg("path", { class: "road", d: known.map((lane) => line(lane, pixels)).join("") }),
    svg("path", { class: "arrows", d: arrows.join("") }),
  );
}

/** It lies past the middle, so that the two arrows of a two-way road stay apart. */
function arrow(a, b) {
  const length = Math.hypot(b.x - a.x, b.y - a.y);
  if (length < SHORTEST_WITH_ARROW) return "";
  const [dx, dy] = [(b.x - a.x) / length, (b.y - a.y) / length];
  const tip = 0.55 * length + 5;
  const at = (along, aside) =>
    `${(a.x + along * dx - aside * dy).toFixed(1)} ${(a.y + along * dy + aside * dx).toFixed(1)}`;
  return `M${at(tip, 0)}L${at(tip - 6, 3)}L${at(tip - 6, -3)}Z`;
}

/** A circle's area is the time lost. */
function losses(worstFirst, { pixels, small }) {
  const full = Math.max(LEAST_FULL_LOSS_S, worstFirst[0]?.[1] ?? 0);
  const most = small ? LOSS_RADIUS.most / 2 : LOSS_RADIUS.most;
  return worstFirst.map(([id, seconds]) => {
    const [point, r] = [pixels.get(id), most * Math.sqrt(seconds / full)];
    if (!point || r < LOSS_RADIUS.least) return null;
    const title = svg("title", {}, `${id}: ${duration(seconds)} lost`);
    return svg("circle", { class: "loss", cx: point.x, cy: point.y, r: r.toFixed(1) }, title);
  });
}
