// An operator's orders: the buttons, the question before each, and the request.

import { byId, html } from "./dom.js";
import { sentence } from "./format.js";

const TOAST_MS = 6000;
const TIMEOUT_MS = 10000;

const ACTIONS = {
  pause: { label: "Pause dispatching", effect: "Vehicles finish their commands and get no new ones." },
  resume: { label: "Resume dispatching", effect: "Vehicles get commands again." },
  withdraw: { label: "Take out of service", effect: "It puts down what it carries, and gets no more work." },
  restore: { label: "Return to service", effect: "It is used again at once." },
  retire: { label: "Retire", effect: "It leaves the fleet, and its reports are ignored." },
  swap: { label: "Send to swap", effect: "It goes once it is free.", location: "Station (blank: the best)" },
  charge: {
    label: "Send to charge",
    effect: "It charges to full once it is free.",
    location: "Block (blank: the nearest)",
  },
  pin: { label: "Pin to a vehicle", effect: "No other vehicle may take it.", vehicle: "Vehicle" },
  unpin: { label: "Unpin", effect: "Any vehicle may take it." },
  release: {
    label: "Release from its vehicle",
    effect: "The vehicle is suspended. The task goes to another, or is held if it is on board.",
  },
  cancel: { label: "Cancel task", effect: "It will not be done. This cannot be undone." },
  complete: { label: "Mark as delivered", effect: "It is reported as done. This cannot be undone." },
  requeue: {
    label: "Queue again",
    effect: "A vehicle will fetch it.",
    location: "Where the load is (blank: its origin)",
  },
};

let token = null;
let toastTimer;

export function takeTokenFromAddress() {
  const given = location.hash.match(/^#token=(.+)/);
  if (!given) return;
  token = new URLSearchParams(`token=${given[1].replaceAll("+", "%2B")}`).get("token");
  history.replaceState(null, "", location.pathname);
}

export function actionButton(state, order) {
  const title = !state.overrides && "Overrides are off, since the daemon has no token";
  const attributes = {
    class: "action",
    "data-order": JSON.stringify(order),
    disabled: !state.overrides && "",
    title,
  };
  return html("button", attributes, ACTIONS[order.action].label);
}

export async function giveOrder(order) {
  const answers = await ask(order);
  if (!answers) return;
  const { token: entered, ...fields } = answers;
  token = entered ?? token;
  try {
    const response = await post({ ...order, ...fields });
    if (response.status === 401) token = null;
    const { error } = await response.json();
    toast(
      error ? `Refused. ${sentence(error)}` : `${ACTIONS[order.action].label}: accepted.`,
      Boolean(error),
    );
  } catch {
    toast("The dispatcher did not answer. The order may or may not have been taken.", true);
  }
}

function post(order) {
  const bytes = String.fromCharCode(...new TextEncoder().encode(token)); // a header holds no wider characters
  return fetch("api/overrides", {
    method: "POST",
    headers: { Authorization: `Bearer ${bytes}`, "Content-Type": "application/json" },
    body: JSON.stringify(order),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
}

/** Resolves to the fields that were filled in, or to null if the operator backs out. */
function ask(order) {
  const { label, effect, location, vehicle } = ACTIONS[order.action];
  const dialog = byId("question");
  const form = dialog.firstElementChild;
  const back = html("button", { class: "action", type: "button" }, "Back");
  const parts = [
    html("h3", {}, [label, order.task ?? order.vehicle ?? order.location].filter(Boolean).join(": ")),
    html("p", {}, effect),
    vehicle && field(vehicle, { name: "vehicle", list: "vehicle-ids", required: "" }),
    location && field(location, { name: "location", list: "location-ids" }),
    !token && field("Token", { name: "token", type: "password", required: "" }),
    html(
      "div",
      { class: "actions" },
      back,
      html("button", { class: "action primary", value: "yes" }, "Confirm"),
    ),
  ];
  form.replaceChildren(...parts.filter(Boolean));
  back.onclick = () => dialog.close();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    const filled = () => Object.fromEntries([...new FormData(form)].filter(([, value]) => value));
    dialog.onclose = () => resolve(dialog.returnValue === "yes" ? filled() : null);
  });
}

const field = (label, attributes) =>
  html("label", {}, label, html("input", { autocomplete: "off", ...attributes }));

function toast(text, failed) {
  Object.assign(byId("toast"), { textContent: text, className: failed ? "failed" : "", hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_MS);
}
