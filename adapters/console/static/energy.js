// The site's power against its limit, the price, the bill, and the energy plan.

import { byId, classes, html, show, svg } from "./dom.js";
import { clock, energy as kwh, number, percent, power } from "./format.js";

const TICKS = 4;
const PRICE_HEIGHT = 0.6; // of the chart, so that the line of stored energy mostly runs above the prices

export function showEnergy({ state: { energy } }) {
  byId("energy").hidden = !energy;
  if (!energy) return;
  const { price, worth, stored_kwh, capacity_kwh, bill, charged_kwh, plan } = energy;
  show(
    byId("energy-body"),
    meter(energy),
    html(
      "dl",
      {},
      fact("Price of a kWh", money(price), worth !== null && `worth ${money(worth)} stored`),
      fact("Stored", kwh(stored_kwh), capacity_kwh > 0 && `${percent(stored_kwh / capacity_kwh)} of full`),
      fact("Bill", number(bill, Math.abs(bill) < 1000 ? 2 : 0), `for ${kwh(charged_kwh)}`),
    ),
    plan.length > 0 && capacity_kwh > 0 && chart(plan, capacity_kwh),
  );
}

const money = (amount) => number(amount, Math.abs(amount) < 0.1 ? 3 : 2);

const fact = (name, value, remark) =>
  html("div", {}, html("dt", {}, name), html("dd", {}, html("b", {}, value), html("small", {}, remark)));

function meter({ power_kw, limit_kw }) {
  const limited = limit_kw !== null;
  const over = limited && Math.round(power_kw) > Math.round(limit_kw);
  const width = percent(Math.min(1, power_kw / limit_kw || 0));
  const limit = limited ? `${over ? "over the limit of" : "of"} ${power(limit_kw)}` : "with no limit";
  return html(
    "div",
    { class: classes("power", over && "warns") },
    html("b", {}, power(power_kw)),
    html("small", {}, limit),
    limited && html("span", { class: "meter" }, html("span", { style: { width } })),
  );
}

/** Both axes run from 0 to 1, and the page stretches them. */
function chart(plan, capacity) {
  const [start, end] = [plan[0].start, plan.at(-1).end];
  const prices = plan.map(({ price }) => price);
  const [least, most] = [Math.min(...prices), Math.max(...prices)];
  const [floor, ceiling] = [Math.min(0, least), Math.max(0, most)];
  const x = (time) => (time - start) / (end - start || 1);
  const y = (price) => 1 - (PRICE_HEIGHT * (price - floor)) / (ceiling - floor || 1);
  const bar = (step) => {
    const across = { x: x(step.start), width: x(step.end) - x(step.start) };
    const upright = { y: Math.min(y(0), y(step.price)), height: Math.abs(y(step.price) - y(0)) };
    return svg(
      "g",
      {},
      svg("title", {}, describe(step)),
      svg("rect", { class: "step", ...across, y: 0, height: 1 }),
      svg("rect", { class: classes("price", step.charge_kw > 0 && "buys"), ...across, ...upright }),
    );
  };
  const stored = plan.map((step) => `${x(step.start)},${1 - step.stored_kwh / capacity}`).join(" ");
  const tick = (_, index) => html("span", {}, index ? minute(start + (index * (end - start)) / TICKS) : "now");
  const key = (kind, text) => html("li", {}, html("span", { class: `key ${kind}` }), text);
  return [
    svg(
      "svg",
      { viewBox: "0 0 1 1", preserveAspectRatio: "none", role: "img", "aria-label": "The energy plan" },
      plan.map(bar),
      svg("polyline", { points: stored }),
    ),
    html("div", { class: "ticks" }, Array.from({ length: TICKS }, tick)),
    html(
      "ul",
      { class: "legend" },
      key("stored", "stored"),
      key("price", `price, ${money(least)} to ${money(most)}`),
      key("buys", "charging planned"),
    ),
  ];
}

const minute = (time) => clock(time).slice(0, -3);

const describe = ({ start, price, charge_kw, stored_kwh }) =>
  `From ${minute(start)}: price ${money(price)}, ${power(charge_kw)} planned, ${kwh(stored_kwh)} stored`;
