// How much time traffic costs, and the nodes where most of it is lost.

import { byId, html, link, show } from "./dom.js";
import { count, duration, percent } from "./format.js";

const NODES_LISTED = 5;

export function showLosses({ state: { traffic, vehicles } }) {
  if (!traffic) return show(byId("losses"));
  const heldUp = vehicles.filter(({ held_up }) => held_up).length;
  const added = percent(traffic.congestion - 1);
  const worst = traffic.losses.slice(0, NODES_LISTED);
  const row = ([node, seconds]) =>
    html(
      "li",
      {},
      link("node", node),
      html("span", { class: "bar", style: { width: percent(seconds / worst[0][1]) } }),
      html("small", {}, duration(seconds)),
    );
  show(
    byId("losses"),
    html(
      "div",
      { class: "heading" },
      html("h2", {}, "Time lost in traffic"),
      html("span", { class: "faint" }, `${duration(traffic.lost_s)} in all`),
    ),
    html("p", {}, `${count(heldUp, "vehicle")} held up. Congestion adds ${added} to a leg.`),
    html("ul", {}, worst.map(row)),
  );
}
