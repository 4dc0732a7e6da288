// The plan as one row for each vehicle. Only the rows in sight are drawn.

import { byId, classes, html, link, show } from "./dom.js";
import { byName, chargeLevel, clock, count, doing, duration, number, percent } from "./format.js";

const ROW_HEIGHT = 22;
const SPAN_S = 1080;
const TICK_S = 180;

const inOrder = (state) => [...state.vehicles].sort((a, b) => byName(a.id, b.id));

export function showTimeline({ layout, state, plan, selection }) {
  const { scrollTop, clientHeight } = byId("timeline");
  const first = Math.floor(scrollTop / ROW_HEIGHT);
  const inSight = inOrder(state).slice(first, first + Math.ceil(clientHeight / ROW_HEIGHT) + 1);
  const routes = new Map(plan.vehicles.map((route) => [route.id, route]));
  Object.assign(byId("rows").style, {
    height: `${state.vehicles.length * ROW_HEIGHT}px`,
    paddingTop: `${first * ROW_HEIGHT}px`,
  });
  byId("plan").classList.toggle("typed", layout.types.length > 0);
  show(byId("axis"), ticks(state.now));
  show(byId("plan-summary"), summary(plan));
  show(
    byId("rows"),
    inSight.map((vehicle) => row(vehicle, routes.get(vehicle.id), state.now, selection)),
  );
}

export function scrollToVehicle(state, id) {
  const timeline = byId("timeline");
  const top = inOrder(state).findIndex((vehicle) => vehicle.id === id) * ROW_HEIGHT;
  const hidden = top < timeline.scrollTop || top > timeline.scrollTop + timeline.clientHeight - ROW_HEIGHT;
  if (top >= 0 && hidden) timeline.scrollTop = top - timeline.clientHeight / 2;
}

function summary({ tasks, cost, lower_bound }) {
  if (tasks === undefined) return "none from the solver";
  return `${count(tasks, "task")}, cost ${number(cost, 1)}, bound ${number(lower_bound, 1)}`;
}

const share = (seconds) => `${((100 * seconds) / SPAN_S).toFixed(2)}%`;

function ticks(now) {
  return Array.from({ length: SPAN_S / TICK_S }, (_, index) =>
    html("span", { style: { left: share(index * TICK_S) } }, index ? `+${(index * TICK_S) / 60} min` : "now"),
  );
}

function row(vehicle, route, now, selection) {
  const spans = spansOf(vehicle, route, now).filter(
    ({ from, to }) => to > Math.max(from, now) && from < now + SPAN_S,
  );
  const { held_up } = vehicle;
  const resting = vehicle.activity === "down" || vehicle.activity === "withdrawn";
  return html(
    "div",
    { class: classes("row", selection?.kind === "vehicle" && selection.id === vehicle.id && "selected") },
    link("vehicle", vehicle.id),
    html("small", { class: "type", title: vehicle.type }, vehicle.type),
    html("span", { class: `soc ${chargeLevel(vehicle.soc)}` }, percent(vehicle.soc)),
    html(
      "div",
      { class: "track" },
      resting ? doing(vehicle) : spans.map((span) => bar(span, now, selection)),
      held_up && html("span", { class: "held-up", title: held_up }, held_up),
    ),
  );
}

/** The live command first, then what the plan has after it. The plan may be older than the command. */
function spansOf({ job }, route, now) {
  const visits = route?.visits ?? [];
  const current = job ? visits.findIndex((visit) => isJob(visit, job)) : -1;
  const later = visits.slice(current + 1).flatMap(visitSpans);
  if (!job) return later;
  const next = later.find(({ from, to }) => to > from && to > now);
  const open = job.type === "charge" || job.type === "park"; // it lasts until the next command
  const freeAt = visits[current]?.times[3] ?? (open ? (next?.from ?? now + SPAN_S) : (route?.free_at ?? now));
  return [...jobSpans(job, now, freeAt), ...later];
}

const isJob = (visit, job) =>
  visit.type === "task" ? visit.id === job.task : visit.type === job.type && visit.id === job.target;

function visitSpans({ type, id, times: [leave, arrive, start, end], late_s }) {
  return [
    { type: "drive", from: leave, to: arrive },
    { type: "wait", from: arrive, to: start },
    { type, id, from: start, to: end, late_s, task: type === "task" },
  ];
}

function jobSpans(job, now, freeAt) {
  const arrival = job.arrival ?? now;
  const underway = { type: "underway", id: job.task, task: Boolean(job.task) };
  if (job.progress === "loaded") return [{ ...underway, from: now, to: Math.max(freeAt, arrival, now + 5) }];
  const drive = { type: "drive", from: now, to: arrival };
  if (job.type === "park") return [drive];
  if (job.type !== "dispatch") return [drive, { type: job.type, id: job.target, from: arrival, to: freeAt }];
  const start = Math.max(arrival, job.earliest);
  return [
    drive,
    { type: "wait", from: arrival, to: start },
    { ...underway, from: start, to: Math.max(freeAt, start + 5), late_s: start - (job.latest ?? start) },
  ];
}

function bar({ type, id, from, to, late_s, task }, now, selection) {
  const [left, right] = [Math.max(from, now), Math.min(to, now + SPAN_S)];
  const late = late_s >= 1;
  const selected = task && selection?.kind === "task" && selection.id === id;
  const lateness = late ? `, ${duration(late_s)} late` : "";
  return html(
    task ? "button" : "span",
    {
      class: classes("span", type, late && "late", selected && "selected"),
      "data-task": task && id,
      title: id && `${task ? "" : `${type} at `}${id}: ${clock(from)} to ${clock(to)}${lateness}`,
      style: { left: share(left - now), width: share(right - left) },
    },
    id,
  );
}
