// The dispatcher's standing alerts, above all panels.

import { byId, html, link, show } from "./dom.js";
import { clock, sentence } from "./format.js";
import { actionButton } from "./overrides.js";

const KINDS = {
  vehicle_suspended: { title: "Suspended", restorable: true },
  vehicle_stalled: { title: "Stalled" },
  recharge_failed: { title: "Recharging fails", restorable: true },
  pickups_failed: { title: "Pick-ups fail", restorable: true },
  tasks_overdue: { title: "Tasks overdue" },
  traffic_blocked: { title: "Way blocked" },
  power_limit: { title: "Power limit" },
};

export function showAlerts({ state }) {
  show(
    byId("alerts"),
    state.alerts.map((alert) => row(alert, state)),
  );
}

function row({ kind, vehicle, location, reason, since }, state) {
  const { title, restorable } = KINDS[kind];
  const subject = vehicle ? link("vehicle", vehicle) : location;
  return html(
    "li",
    {},
    html("b", {}, title, subject && [": ", subject]),
    html("span", {}, sentence(reason)),
    html("small", {}, `since ${clock(since)}`),
    restorable && actionButton(state, { action: "restore", vehicle, location }),
  );
}
