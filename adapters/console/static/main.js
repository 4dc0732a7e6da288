// Polls the daemon, keeps the model that every panel draws from, and routes the operator's input.

import { showAlerts } from "./alerts.js";
import { showCranes } from "./cranes.js";
import { showDetails } from "./details.js";
import { byId, html, show } from "./dom.js";
import { showEnergy } from "./energy.js";
import { showFigures } from "./figures.js";
import { showHealth } from "./health.js";
import { zoomLaneMap } from "./lane_map.js";
import { showLosses } from "./losses.js";
import { revealOnMap, showMap } from "./map.js";
import { actionButton, giveOrder, takeTokenFromAddress } from "./overrides.js";
import { showQueues } from "./queues.js";
import { scrollToVehicle, showTimeline } from "./timeline.js";

const STATE_MS = 300; // map.css lets a vehicle glide for a little longer than this
const DETAILS_MS = 1500;
const TIMEOUT_MS = 5000;
const PANELS = [
  showHealth,
  showAlerts,
  showFigures,
  showEnergy, // before the map, whose width depends on it
  showMap,
  showTimeline,
  showCranes,
  showQueues,
  showLosses,
  showDetails,
];

const model = {
  layout: null,
  state: null,
  plan: null,
  selection: null, // { kind: "task" | "vehicle", id }
  details: null,
  markedNode: null,
  answeredAt: performance.now(),
  clockMovedAt: performance.now(),
};

/** Null if the daemon does not answer. The page then keeps what it has, and says how old that is. */
async function get(path) {
  try {
    const response = await fetch(`console/${path}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok || response.status === 404 ? await response.json() : null;
  } catch {
    return null;
  }
}

async function refreshState() {
  const [before, state] = [model.state, await get("state")];
  if (!state) return;
  const layout = state.layout === before?.layout ? model.layout : await get("layout");
  const plan = state.plan === model.plan?.version ? model.plan : await get("plan");
  if (!layout || !plan) return;
  if (state.now !== before?.now) model.clockMovedAt = performance.now();
  Object.assign(model, { layout, state, plan, answeredAt: performance.now() });
  draw();
}

async function refreshDetails() {
  const { selection } = model;
  const details = selection && (await get(`${selection.kind}?${new URLSearchParams({ id: selection.id })}`));
  if (!details || selection !== model.selection) return;
  model.details = details;
  draw();
}

function draw() {
  const { state, layout } = model;
  if (!state) return;
  for (const panel of PANELS) panel(model);
  const options = (things) => things.map(({ id }) => html("option", { value: id }));
  show(byId("controls"), actionButton(state, { action: state.paused ? "resume" : "pause" }));
  show(byId("vehicle-ids"), options(state.vehicles));
  show(byId("location-ids"), options(layout.locations));
}

function select(selection) {
  Object.assign(model, { selection, details: null, markedNode: null });
  if (selection?.kind === "vehicle") scrollToVehicle(model.state, selection.id);
  byId("details").parentElement.scrollTop = 0;
  draw();
  revealOnMap(model);
  refreshDetails();
}

function markNode(node) {
  model.markedNode = node === model.markedNode ? null : node;
  draw();
  revealOnMap(model);
}

function find(text) {
  if (!text || !model.state) return;
  const ids = [...model.state.vehicles.map(({ id }) => id), ...model.state.retired];
  const vehicle = ids.includes(text) ? text : ids.find((id) => id.toLowerCase() === text.toLowerCase());
  select(vehicle ? { kind: "vehicle", id: vehicle } : { kind: "task", id: text });
}

/** A marker may have driven on by the time that the button is released, so a press selects it. */
function choose({ target }) {
  const { task, vehicle, node } = target.dataset;
  if (task) select({ kind: "task", id: task });
  else if (vehicle) select({ kind: "vehicle", id: vehicle });
  else if (node) markNode(node);
}

async function poll(refresh, everyMs) {
  for (;;) {
    const interval = new Promise((resolve) => setTimeout(resolve, everyMs));
    await refresh().catch(reportError);
    await interval;
  }
}

document.addEventListener("pointerdown", choose);
document.addEventListener("click", (event) => {
  const { order, close } = event.target.dataset;
  if (order) giveOrder(JSON.parse(order)).then(refreshDetails);
  else if (close !== undefined) select(null);
  else if (event.detail === 0) choose(event); // by keyboard
});
byId("find").addEventListener("keydown", ({ key, target }) => key === "Enter" && find(target.value.trim()));
byId("timeline").addEventListener("scroll", () => showTimeline(model));
byId("zoom-in").addEventListener("click", () => zoomLaneMap(model, 2));
byId("zoom-out").addEventListener("click", () => zoomLaneMap(model, 0.5));
addEventListener("resize", draw);

takeTokenFromAddress();
setInterval(() => showHealth(model), 500);
poll(refreshState, STATE_MS);
poll(refreshDetails, DETAILS_MS);
