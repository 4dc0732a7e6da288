// The selected task or vehicle: what it does, why, and what an operator can do about it.

import { byId, html, link, show } from "./dom.js";
import { clock, doing, duration, number, percent, sentence } from "./format.js";
import { actionButton } from "./overrides.js";

export function showDetails({ layout, state, selection, details }) {
  if (!selection) return show(byId("details"));
  const heading = html(
    "div",
    { class: "heading" },
    html("h2", {}, selection.kind),
    html("b", {}, selection.id),
    html("button", { class: "close", "data-close": "", "aria-label": "Close" }, "×"),
  );
  show(byId("details"), heading, html("div", { class: "body" }, body(selection, details, state, layout)));
}

function body({ kind, id }, details, state, layout) {
  if (details?.error) return html("p", {}, "No vehicle or task of that id is known.");
  if (kind === "vehicle" && state.retired.includes(id)) return aboutRetired(id, state);
  const vehicle = state.vehicles.find((each) => each.id === id);
  if (!details || (kind === "vehicle" && !vehicle)) return html("p", { class: "faint" }, "Asking…");
  return kind === "task" ? aboutTask(details, state) : aboutVehicle(vehicle, details, state, layout);
}

function aboutRetired(vehicle, state) {
  return [
    html("p", {}, "It is retired, and its reports are ignored."),
    html("div", { class: "actions" }, actionButton(state, { action: "restore", vehicle })),
  ];
}

function aboutVehicle(vehicle, { why_idle, errors, task }, state, { mode }) {
  const alerts = state.alerts.filter((alert) => alert.vehicle === vehicle.id);
  const button = (action) => actionButton(state, { action, vehicle: vehicle.id });
  const swaps = mode !== "charge" && vehicle.can_swap;
  return [
    html("p", {}, `It ${doing(vehicle)}.`),
    facts(
      ["Type", vehicle.type],
      ["Charge", percent(vehicle.soc)],
      ["Last report", `${duration(vehicle.quiet_s)} ago, from ${vehicle.way?.[0] ?? vehicle.location}`],
      ["Released", vehicle.way?.slice(1).join(", ")],
      ["Waits for", vehicle.blocked_by && link("vehicle", vehicle.blocked_by)],
    ),
    vehicle.held_up && html("p", { class: "held-up" }, `${vehicle.held_up}.`),
    alerts.map(({ reason }) => html("p", { class: "trouble" }, sentence(reason))),
    !alerts.length && why_idle && html("p", { class: "why" }, sentence(why_idle)),
    errors.length > 0 && [
      html("h3", {}, "Errors that it reports"),
      errors.map((error) => html("p", { class: "trouble" }, error)),
    ],
    task && [
      html("h3", {}, task.status === "accepted" ? "Next task " : "Task ", link("task", task.id)),
      choice(task),
    ],
    html(
      "div",
      { class: "actions" },
      (vehicle.withdrawn || vehicle.suspended) && button("restore"),
      !vehicle.withdrawn && button("withdraw"),
      swaps && button("swap"),
      (mode === "hybrid" || !swaps) && button("charge"),
      button("retire"),
    ),
  ];
}

function aboutTask(task, state) {
  const button = (action) => actionButton(state, { action, task: task.id });
  return [
    facts(
      ["Status", [task.status, task.vehicle && [", ", link("vehicle", task.vehicle)]]],
      ["Move", task.from && `${task.from} to ${task.to}, ${number(task.weight_kg / 1000, 1)} t`],
      ["Pick-up", task.from && pickUp(task)],
      ["Queue", task.queue && [task.queue, task.seq !== undefined && `, number ${task.seq}`]],
      ["Pinned to", task.pinned && link("vehicle", task.pinned)],
      ["Note", task.status !== "held" && task.reason],
    ),
    task.why_waiting && html("p", { class: "why" }, sentence(task.why_waiting)),
    choice(task),
    html("div", { class: "actions" }, actionsFor(task).map(button)),
  ];
}

function pickUp({ earliest, latest }) {
  const from = earliest !== undefined && clock(earliest);
  if (latest !== undefined) return from ? `${from} to ${clock(latest)}` : `by ${clock(latest)}`;
  return `when its crane is ready${from ? `, from ${from}` : ""}`;
}

function actionsFor({ status, pinned }) {
  if (status === "held") return ["requeue", "complete", "cancel"];
  if (status === "loaded") return ["release"];
  const pin = pinned ? "unpin" : "pin";
  if (status === "assigned") return [pin, "release", "cancel"];
  return status === "accepted" ? [pin, "cancel"] : [];
}

function choice({ choice, pinned, status }) {
  if (!choice) {
    const sent = status === "assigned" || status === "loaded";
    return sent && html("p", { class: "faint" }, "The plan that chose its vehicle is not on record.");
  }
  const { time, vehicle, after, others } = choice;
  const chosen = [
    `The plan of ${clock(time)} chose `,
    link("vehicle", vehicle),
    after && `, after ${after}`,
    ". ",
  ];
  if (pinned === vehicle) return html("p", { class: "choice" }, chosen, "An operator pinned it there.");
  if (!others.length) return html("p", { class: "choice" }, chosen, "No other vehicle could take it.");
  const rows = others.map((other) => [link("vehicle", other.vehicle), signed(other.extra_cost)]);
  return html(
    "div",
    { class: "choice" },
    html("p", {}, chosen, "Extra cost with the next best:"),
    facts(...rows),
  );
}

const signed = (cost) => `${cost < -0.005 ? "−" : "+"}${number(Math.abs(cost), 2)}`;

function facts(...rows) {
  const pairs = rows
    .filter(([, value]) => value)
    .map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  return html("dl", { class: "facts" }, pairs);
}
