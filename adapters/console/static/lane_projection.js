// From metres to pixels under traffic control: one unfolded piece, so that every lane stays whole.

import { MARKER } from "./marker.js";
import { extent, mostDepth, orientation } from "./projection.js";

const SMALL_MARKER = { width: 9, height: 9 };
const MARGIN_X = 34;
const LABEL_ROOM = 42; // beyond a location's last position
const CLEAR_PITCH = 26; // a lane of this many pixels keeps the markers at its ends apart
const MOST_PITCH = 120;
const MOST_ROWS = { roomy: 3, tight: 6 }; // of positions; more make another column

/** `zoom` is 1 for the whole layout. */
export function projectLanes(layout, frameWidth, zoom) {
  const turn = orientation(layout);
  const nodes = new Map([...layout.locations, ...layout.junctions].map((node) => [node.id, node]));
  const points = [...nodes.values()].map(turn);
  const [left, length] = extent(points.map(([along]) => along));
  const [top, depth] = extent(points.map(([, across]) => across));
  const pitch = usualLength(layout.lanes, nodes);
  const scaleX = zoom * Math.min((frameWidth - 2 * MARGIN_X) / length, mostDepth() / depth);
  // A long quay is widened until its rows can be told apart.
  const scaleY = Math.max(scaleX, Math.min(mostDepth() / depth, CLEAR_PITCH / pitch));
  const small = pitch * scaleX < CLEAR_PITCH * 0.75;
  const marker = small ? SMALL_MARKER : MARKER;
  const width = Math.max(frameWidth, length * scaleX + 2 * MARGIN_X);
  const down = (point) => (turn(point)[1] - top) * scaleY;

  const sides = outwardSides(layout, nodes, down);
  const roomy = leastGap(layout.locations.map(turn)) * scaleX > 2 * marker.width + 4;
  const rowsFor = (count) => Math.ceil(count / Math.ceil(count / MOST_ROWS[roomy ? "roomy" : "tight"]));
  const reach = ({ positions }) => (rowsFor(positions) - 1) * marker.height + LABEL_ROOM;
  const ends = layout.locations.map((place) => down(place) + sides.get(place.id) * reach(place));
  const above = -Math.min(-marker.height, ...ends);
  const height = above + Math.max(depth * scaleY + marker.height, ...ends);

  /** A point outside the picture is drawn at its edge. */
  const place = (point) => ({
    x: within(width / 2 + (turn(point)[0] - left - length / 2) * scaleX, width),
    y: within(above + down(point), height),
  });

  /** A location's positions: the first on its node, and the others leading away from its lanes. */
  function positionsOf(location) {
    const { x, y } = place(location);
    const rows = rowsFor(location.positions);
    const columns = Math.ceil(location.positions / rows);
    return Array.from({ length: location.positions }, (_, index) => ({
      x: x + ((index % columns) - (columns - 1) / 2) * marker.width,
      y: y + Math.floor(index / columns) * marker.height * sides.get(location.id),
    }));
  }

  return {
    place,
    nodes,
    sides,
    marker,
    small,
    width,
    height,
    pixels: new Map([...nodes].map(([id, node]) => [id, place(node)])),
    positions: new Map(layout.locations.map((location) => [location.id, positionsOf(location)])),
    canZoomIn: pitch * scaleX < MOST_PITCH,
  };
}

/** The least distance along the quay between two locations that lie level, in metres. */
function leastGap(points) {
  const inRows = [...points].sort((a, b) => a[1] - b[1] || a[0] - b[0]);
  const gaps = inRows.slice(1).map(([along, across], index) => {
    const before = inRows[index];
    return across === before[1] ? along - before[0] : Infinity;
  });
  return Math.min(...gaps);
}

const within = (value, most) => Math.round(10 * Math.max(8, Math.min(most - 8, value))) / 10;

/** The median, in metres. */
function usualLength(lanes, nodes) {
  const lengths = lanes.map((lane) => {
    const [a, b] = lane.map((id) => nodes.get(id));
    return Math.hypot(a.x - b.x, a.y - b.y);
  });
  return lengths.sort((a, b) => a - b)[lengths.length >> 1] || 1;
}

/** For each location, -1 if its positions and its label go above it, and 1 if below. */
function outwardSides({ locations, lanes }, nodes, down) {
  const pull = new Map(locations.map(({ id }) => [id, 0]));
  for (const [own, other] of lanes.flatMap(([a, b]) => [[a, b], [b, a]])) {
    if (pull.has(own)) pull.set(own, pull.get(own) + down(nodes.get(other)) - down(nodes.get(own)));
  }
  const side = ({ id, kind }) => -Math.sign(Math.round(pull.get(id))) || (kind === "quay" ? -1 : 1);
  return new Map(locations.map((location) => [location.id, side(location)]));
}
