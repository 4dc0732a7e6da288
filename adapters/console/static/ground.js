// The part of the map that stands still: water, lanes, cranes, blocks and stations.

import { whyWaiting } from "./cranes.js";
import { classes, svg } from "./dom.js";

const LABEL_LENGTH = 6;
const WATER = 29;

/** `marked` has the ids of the places to point out. */
export function drawGround(layout, state, projection, marked) {
  const cranes = layout.locations.filter(({ kind }) => kind === "quay");
  const alongWater = cranes.length > 0 && cranes.every((crane) => projection.place(crane).down < 0.05);
  return [
    Array.from({ length: projection.strips }, (_, index) => strip(index, projection, alongWater)),
    lanes(layout, state.closed.lanes, projection),
    drawPlaces(layout.locations, state, projection.place, marked),
  ];
}

/** `anchor` gives the pixel that a place's label belongs to. */
export function drawPlaces(places, state, anchor, marked) {
  const reasons = new Map(state.cranes.map((crane) => [crane.id, whyWaiting(crane)]));
  const closed = new Set(state.closed.locations);
  const stations = new Map(state.chargers.map((station) => [station.id, station]));
  return places.map((place) =>
    location(place, anchor(place), {
      closed: closed.has(place.id),
      waiting: reasons.get(place.id),
      marked: marked.includes(place.id),
      station: stations.get(place.id),
    }),
  );
}

function strip(index, { width, stripHeight, apron, above }, alongWater) {
  const y = index * stripHeight;
  return [
    svg("rect", { class: "apron", y: y + WATER, width, height: above - WATER + apron + 11 }),
    alongWater && svg("rect", { class: "water", y, width, height: WATER }),
    alongWater && svg("path", { class: "quay-edge", d: `M0 ${y + WATER}h${width}` }),
  ];
}

function lanes(layout, closed, { place }) {
  const points = new Map([...layout.locations, ...layout.junctions].map((point) => [point.id, point]));
  const segments = (lane) => {
    const ends = lane.map((id) => points.get(id));
    if (ends.includes(undefined)) return [];
    const strips = ends.map((end) => place(end).strip);
    const first = Math.min(...strips);
    return Array.from({ length: Math.max(...strips) - first + 1 }, (_, index) => {
      const [a, b] = ends.map((end) => place(end, first + index));
      return `M${a.x} ${a.y}L${b.x} ${b.y}`;
    });
  };
  return [
    svg("path", { class: "lanes", d: layout.lanes.flatMap(segments).join("") }),
    svg("path", { class: "lanes closed", d: closed.flatMap(segments).join("") }),
  ];
}

function location(place, { x, y }, { closed, waiting, marked, station }) {
  const letters = [...place.id];
  const label = letters.length > LABEL_LENGTH ? `…${letters.slice(1 - LABEL_LENGTH).join("")}` : place.id;
  const remark = closed ? ": out of service" : waiting ? `: ${waiting}` : "";
  const crane = place.kind === "quay";
  return svg(
    "g",
    {
      class: classes("place", place.kind, closed && "closed", waiting && "waiting", marked && "marked"),
      transform: `translate(${x} ${y})`,
    },
    svg("title", {}, place.id + remark),
    crane && svg("path", { d: "M-13 -20v10M13 -20v10M-17 -10h8M9 -10h8" }),
    svg("rect", { x: -19, y: crane ? -37 : 13, width: 38, height: 17, rx: 3 }),
    svg("text", { y: crane ? -25 : 25 }, label),
    station && !closed && svg("text", { class: "use", x: 22, y: 25 }, use(station)),
  );
}

const use = ({ queue, chargers }) => (chargers === null ? queue.length : `${queue.length}/${chargers}`);
