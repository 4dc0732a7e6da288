// The shift's key figures. Totals count from the start of the daemon.

import { whyWaiting } from "./cranes.js";
import { byId, classes, html, show } from "./dom.js";
import { duration, energy, number, percent } from "./format.js";

export function showFigures({ state: { figures, vehicles, cranes } }) {
  const inService = vehicles.filter(({ in_service }) => in_service);
  const working = vehicles.filter(({ job }) => job?.type === "dispatch").length;
  const waiting = cranes.filter(whyWaiting).length;
  const charges = vehicles.map(({ soc }) => soc);
  const mean = charges.reduce((sum, soc) => sum + soc, 0) / charges.length;
  const kwh = figures.empty_kwh + figures.loaded_kwh;
  const rate = figures.moves_per_hour;
  show(
    byId("figures"),
    figure("Moves", number(figures.moves), rate === null ? "" : `${number(rate)} an hour`),
    figure("Open tasks", number(figures.open_tasks), `${working} under way`),
    figure("Cranes waiting", waiting, `${duration(figures.crane_wait_s)} in all`, waiting > 0),
    figure(
      "Delay",
      duration(figures.delay_s),
      figures.moves ? `${number(figures.delay_s / figures.moves, 1)} s a move` : "",
    ),
    figure("In service", inService.length, `of ${vehicles.length}`, inService.length < vehicles.length),
    figure(
      "Mean charge",
      charges.length ? percent(mean) : "–",
      charges.length ? `lowest ${percent(Math.min(...charges))}` : "",
    ),
    figure("Energy", energy(kwh), kwh ? `${percent(figures.empty_kwh / kwh)} empty` : ""),
    figure("Swaps", number(figures.swaps), ""),
  );
}

function figure(name, value, remark, warns = false) {
  return html(
    "div",
    { class: classes(warns && "warns") },
    html("dt", {}, name),
    html("dd", {}, html("b", {}, value), " ", html("small", {}, remark)),
  );
}
