// Numbers and names, as the page says them.

export const number = (value) => value.toLocaleString("en");
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
// An exact tie goes to the even digit, as it does in the terminal.
export const millis = (value) =>
  (value % 1 === 0.25 ? value - 0.01 : value).toFixed(1).replace(/\B(?=(\d{3})+\.)/g, ",");
/** A length of time as a figure and the unit that suits it, as in the terminal. */
export const duration = (ms) =>
  ms < 10_000 ? [millis(ms), "ms"] : ms < 120_000 ? [millis(ms / 1000), "s"] : [millis(ms / 60_000), "min"];
/** A step that restored none of the connections that it hit has no recovery time. */
export const recovery = (ms) => (ms === null ? "none" : millis(ms));
export const decibels = (value) => `${value < 0 ? "−" : ""}${Math.abs(value).toFixed(1)} dB`;
export const total = (messages) => messages.signalling + messages.inband + messages.control;
export const chain = (nodes) => nodes.join(" → ");

export function few(names, most = 3) {
  return names.slice(0, most).join(", ") + (names.length > most ? ` and ${number(names.length - most)} more` : "");
}

export function redundancy([working, spare]) {
  return working ? `${Math.round((100 * spare) / working)}%` : "–";
}

export const PLANES = new Map([
  ["cue", "cue"],
  ["light", "light"],
  ["inband", "in-band"],
  ["signalling", "signalling"],
  ["control", "control"],
  ["timer", "timer"],
  ["switch", "switch"],
]);
