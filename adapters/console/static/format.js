// How times, numbers and vehicles are written.

const FIRST_CALENDAR_TIME = 1e9; // a smaller time counts from the start of a simulated shift

export const LOW_CHARGE = 0.2;

export const byName = new Intl.Collator("en", { numeric: true }).compare;

export const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const percent = (fraction) => `${Math.round(100 * fraction)}%`;

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export function clock(time) {
  if (time >= FIRST_CALENDAR_TIME) return new Date(1000 * time).toLocaleTimeString("en-GB");
  const seconds = Math.floor(Math.abs(time));
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return (time < 0 ? "-" : "") + parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

export function duration(seconds) {
  if (seconds < 100) return `${Math.round(seconds)} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return `${number(seconds / 3600, 1)} h`;
}

export const energy = (kwh) => (kwh < 1000 ? `${number(kwh)} kWh` : `${number(kwh / 1000, 1)} MWh`);

export const power = (kw) => `${number(kw)} kW`;

export function chargeLevel(soc) {
  if (soc < LOW_CHARGE) return "low";
  return soc < 0.5 ? "half" : "full";
}

/** What fits on a marker: the id's number, else its end. */
export const shortName = (id) => id.match(/(\d{1,4})\D*$/)?.[1] ?? [...id].slice(-3).join("");

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

const TROUBLES = { fault: "reports a fault", manual: "is driven by hand", offline: "is offline" };

export function doing({ status, job, withdrawn, suspended, location, quiet_s, way, immobile }) {
  const place = way?.[0] ?? location;
  if (status === "silent") return `has said nothing for ${duration(quiet_s)}`;
  if (status !== "ready") return TROUBLES[status];
  if (immobile) return `is immobile at ${place}: it does not follow its released way`;
  if (!job && suspended) return `is suspended at ${place}`;
  if (!job && !withdrawn && way?.length > 1) return "is idle, and drives out of the way";
  if (!job) return withdrawn ? "is out of service" : `is idle at ${place}`;
  if (job.type !== "dispatch")
    return `${job.arrival ? "drives to" : "is sent to"} ${job.type} at ${job.target}`;
  if (!job.task) return "is busy with a command from an earlier run";
  return job.progress === "loaded"
    ? `carries ${job.task} to ${job.target}`
    : `fetches ${job.task} at ${job.target}`;
}
