// From metres to pixels. A long quay is folded into strips, like a line of text, and its apron is widened.

const MARGIN_X = 46; // room for a marker that steps aside
const ABOVE = 42; // room for the cranes
const BELOW = 36; // and for the blocks
const SLENDER = 4; // from this ratio of length to depth on, a terminal is not drawn to scale
const LEAST_PITCH = 40; // between neighbours in a row
const MOST_STRIPS = 12;
const DEPTH = { least: 130, most: 320 };
const AROUND_MAP = 590; // the height of the rest of the page, and of the map's labels

/** The most pixels from the cranes to the blocks that leave room for the plan in this window. */
export const mostDepth = () => Math.max(DEPTH.least, Math.min(DEPTH.most, innerHeight - AROUND_MAP));

export function project(layout, width) {
  const turn = orientation(layout);
  const points = [...layout.locations, ...layout.junctions].map(turn);
  const [left, length] = extent(points.map(([along]) => along));
  const [top, depth] = extent(points.map(([, across]) => across));
  const room = width - 2 * MARGIN_X;
  const slender = length >= SLENDER * depth;
  const strips = slender ? stripsFor(layout, room) : 1;
  const scaleX = slender ? (strips * room) / length : Math.min(room / length, mostDepth() / depth);
  const apron = slender ? (strips === 1 ? 130 : 100) : depth * scaleX;
  const indent = MARGIN_X + (room - (length * scaleX) / strips) / 2;
  const stripHeight = ABOVE + apron + BELOW;

  /** A point outside the layout is drawn at its edge. `strip` continues that strip past its ends. */
  function place(point, strip) {
    const [along, across] = turn(point);
    const x = clamp(along - left, length) * scaleX;
    strip ??= Math.min(strips - 1, Math.floor(x / room));
    const down = clamp(across - top, depth) / depth;
    return { strip, down, x: indent + x - strip * room, y: strip * stripHeight + ABOVE + down * apron };
  }

  return { place, strips, stripHeight, apron, above: ABOVE, width, height: strips * stripHeight };
}

/** Lays the longer side across the screen, with the cranes at the top. */
export function orientation({ locations }) {
  const upright = extent(locations.map(({ y }) => y))[1] > extent(locations.map(({ x }) => x))[1];
  const across = ({ x, y }) => (upright ? x : y);
  const middle = (places) => places.reduce((sum, place) => sum + across(place), 0) / places.length;
  const sign = middle(locations.filter(({ kind }) => kind === "quay")) > middle(locations) ? -1 : 1;
  // Turned, never mirrored.
  return ({ x, y }) => (upright ? [-sign * y, sign * x] : [sign * x, sign * y]);
}

function stripsFor({ locations }, room) {
  const cranes = locations.filter(({ kind }) => kind === "quay").length;
  const longestRow = Math.max(cranes, locations.length - cranes);
  return Math.min(MOST_STRIPS, Math.ceil((longestRow * LEAST_PITCH) / room));
}

export function extent(values) {
  const least = Math.min(...values);
  return [least, Math.max(...values) - least || 1];
}

const clamp = (value, most) => Math.max(0, Math.min(most, value));
