// The queues at stations, and the list of what needs an operator.

import { byId, classes, html, link, show } from "./dom.js";
import { LOW_CHARGE, chargeLevel, count, doing, percent, power } from "./format.js";

export function showQueues({ state }) {
  const closed = new Set(state.closed.locations);
  const vehicles = new Map(state.vehicles.map((vehicle) => [vehicle.id, vehicle]));
  const troubles = attention(state);
  const otherwise = state.alerts.length
    ? html("li", { class: "urgent" }, `${count(state.alerts.length, "alert")}, at the top of the page.`)
    : html("li", { class: "calm" }, "Nothing at present.");
  show(byId("attention"), troubles.length ? troubles : otherwise);
  const list = (title, stations, equipment) =>
    stations.length > 0 && [
      html("div", { class: "heading" }, html("h2", {}, title)),
      stations.map((each) => station(each, equipment(each), closed.has(each.id), vehicles)),
    ];
  show(byId("stations"), list("Swap stations", state.stations, swapEquipment));
  show(byId("chargers"), list("Charging stations", state.chargers, chargingEquipment));
  show(byId("retired"), state.retired.length > 0 && retired(state.retired));
}

const retired = (ids) => [
  html("div", { class: "heading" }, html("h2", {}, "Retired vehicles")),
  html(
    "p",
    {},
    ids.map((id) => link("vehicle", id)),
  ),
];

const swapEquipment = ({ bays, batteries }) => [
  bays !== null && count(bays, "bay"),
  batteries !== null && count(batteries, "charged spare"),
];

const chargingEquipment = ({ chargers, charge_kw }) => [
  chargers !== null && count(chargers, "charger"),
  charge_kw !== null && `${power(charge_kw)} each`,
];

function station({ id, queue }, facts, closed, vehicles) {
  const sent = queue.map((name) => vehicles.get(name));
  return html(
    "div",
    { class: classes("station", closed && "warns") },
    html("b", {}, id),
    " ",
    html("small", {}, closed ? "closed" : facts.filter(Boolean).join(", ")),
    html("div", { class: "waiting" }, sent.length ? sent.map(queued) : html("small", {}, "No queue.")),
  );
}

function queued({ id, soc, job }) {
  const charge = html("span", { class: `soc ${chargeLevel(soc)}` }, percent(soc));
  return html(
    "span",
    {},
    link("vehicle", id),
    " ",
    charge,
    " ",
    html("small", {}, job.arrival ? "on its way" : "there"),
  );
}

function attention({ stuck, vehicles, closed, traffic }) {
  const blocked = traffic?.blocked.length;
  const item = (level, ...parts) => html("li", { class: level }, parts);
  const about = (vehicle, level, text) => item(level, link("vehicle", vehicle.id), ` ${text}`);
  return [
    ...stuck.map(({ id, held, reason }) =>
      item(
        held ? "urgent" : "notable",
        link("task", id),
        ` ${held ? "is held" : "cannot be served"}: ${reason}`,
      ),
    ),
    ...vehicles
      .filter(({ activity }) => activity === "down")
      .map((each) => about(each, "urgent", doing(each))),
    ...vehicles
      .filter(({ soc }) => soc < LOW_CHARGE)
      .map((each) => about(each, "urgent", `is at ${percent(each.soc)}`)),
    ...vehicles
      .filter(({ withdrawn }) => withdrawn)
      .map((each) => about(each, "notable", "was taken out of service")),
    ...closed.locations.map((id) => item("notable", `${id} is out of service`)),
    ...closed.lanes.map(([from, to]) => item("notable", `The lane from ${from} to ${to} is closed`)),
    ...(blocked ? [item("notable", `Immobile vehicles block ${count(blocked, "lane")}`)] : []),
  ];
}
