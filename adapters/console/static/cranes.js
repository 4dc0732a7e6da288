// Each crane's next tasks, and for each of its queues the moves an hour, the waiting and the expected finish.

import { byId, classes, html, show } from "./dom.js";
import { clock, count, duration, number, sentence, shortName } from "./format.js";

const CAUSES = { no_vehicle: "no vehicle", block: "block", driving: "driving" };

export function showCranes({ state }) {
  const closed = new Set(state.closed.locations);
  show(
    byId("cranes"),
    state.cranes.map((each) => [
      crane(each, closed.has(each.id)),
      each.queues.map((status) => queue(status, each)),
    ]),
  );
}

/** Why a crane that has work is not working, or undefined. */
export const whyWaiting = ({ overdue_s, queues }) =>
  queues.find(({ waiting }) => waiting)?.waiting ??
  (overdue_s ? `a pick-up is ${duration(overdue_s)} overdue` : undefined);

function crane({ id, open, overdue_s, tasks }, closed) {
  const remark = closed ? "closed" : overdue_s ? `${duration(overdue_s)} late` : `${open} open`;
  return html(
    "div",
    { class: classes("crane", (closed || overdue_s) && "warns") },
    html("b", { title: id }, id),
    html("div", { class: "chips" }, tasks.map(chip)),
    html("small", {}, remark),
  );
}

/** It shows the vehicle once one is sent, and until then how soon the task is due, if that is known. */
function chip({ id, status, vehicle, due_s, overdue }) {
  const due = due_s === null ? "·" : due_s > 0 ? `${Math.ceil(due_s / 60)}′` : "due";
  const summary = `${id}: ${status}${vehicle ? `, ${vehicle}` : ""}${due_s > 0 ? `, due in ${duration(due_s)}` : ""}`;
  return html(
    "button",
    {
      class: classes("chip", status, overdue && "late"),
      "data-task": id,
      title: summary,
      "aria-label": summary,
    },
    status === "accepted" || !vehicle ? due : shortName(vehicle),
  );
}

function queue({ id, moves, moves_per_hour, wait_s, waiting, finish }, crane) {
  const waits = Object.entries(wait_s)
    .filter(([, seconds]) => seconds >= 0.5)
    .sort(([, a], [, b]) => b - a);
  const waited = waits.reduce((sum, [, seconds]) => sum + seconds, 0);
  const facts = [
    crane.queues.length > 1 && id,
    moves_per_hour !== null && `${number(moves_per_hour, 1)}/h`,
    finish !== null && `ends ${clock(finish).slice(0, -3)}`,
    waits.length > 0 && `waited ${duration(waited)} (${CAUSES[waits[0][0]]})`,
  ];
  const causes = waits.map(([cause, seconds]) => `${CAUSES[cause]} ${duration(seconds)}`).join(", ");
  return html(
    "div",
    { class: "queue", title: `${id}: ${count(moves, "move")} made${causes && `; waited: ${causes}`}` },
    html("p", {}, facts.filter(Boolean).join(" · ")),
    waiting && html("p", { class: "cause" }, sentence(waiting)),
  );
}
