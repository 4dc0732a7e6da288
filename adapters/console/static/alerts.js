// The dispatcher's standing alerts, above all panels.

import { byId, html, link, show } from "./dom.js";
import { sentence } from "./format.js";
import { actionButton } from "./overrides.js";

const KINDS = {
  vehicle_suspended: { title: "Suspended", about: "vehicle", restorable: true },
  vehicle_stalled: { title: "Stalled", about: "vehicle" },
  recharge_failed: { title: "Recharging fails", about: "location", restorable: true },
  tasks_overdue: { title: "Tasks overdue" },
};

export function showAlerts({ state }) {
  show(
    byId("alerts"),
    state.alerts.map((alert) => row(alert, state)),
  );
}

export const alertsAbout = (state, vehicle) =>
  state.alerts.filter(({ kind, subject }) => KINDS[kind].about === "vehicle" && subject === vehicle);

function row({ kind, subject, reason }, state) {
  const { title, about, restorable } = KINDS[kind];
  return html(
    "li",
    {},
    html("b", {}, title, about && [": ", about === "vehicle" ? link("vehicle", subject) : subject]),
    html("span", {}, sentence(reason)),
    restorable && actionButton(state, { action: "restore", [about]: subject }),
  );
}
