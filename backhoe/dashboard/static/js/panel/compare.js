// Other schemes on the same cuts: a form to start one, and the outcomes side by side.

import { ask, tell } from "../api.js";
import { byId, changes, fill, html } from "../dom.js";
import { decibels, number, recovery, redundancy } from "../words.js";

const LOSSES = [
  ["Lost", (o) => o.lost],
  ["Misconnected", (o) => o.misconnected],
];
const WORK = [
  ["Nodes reconfigured", (o) => o.reconfigured_nodes],
  ["Transit nodes", (o) => o.reconfigured_transit_nodes],
  ["Signalling messages", (o) => o.messages.signalling],
  ["In-band messages", (o) => o.messages.inband],
  ["Control messages", (o) => o.messages.control],
  ["Recovery, ms", (o) => o.recovery_ms, recovery],
  ["Longest outage, ms", (o) => o.outage_ms, recovery],
];
// These rows appear only when some scheme has something to put in them.
const RARE_LOSSES = [
  ["Lost avoidably", (o) => o.avoidable],
  ["Squelched", (o) => o.squelched],
  ["Too noisy", (o) => o.degraded],
];
const MARGIN = ["Worst margin", (o) => o.margin_db, (db) => (db === null ? "–" : decibels(db))];

export function compare(store) {
  const [form, chosen] = [byId("choose"), byId("scheme")];
  let schemes = null;
  const scheme = () => schemes?.find(({ name }) => name === chosen.value);
  const stale = changes();

  const draw = () => {
    const { state, summary } = store;
    if (!stale(state, summary, store.beside, scheme())) return;
    const about = scheme() && !state.rivals.length && html("p", {}, scheme().summary);
    fill(byId("outcomes"), about, summary && (state.rivals.length > 0 && table(store)), summary && notes(state));
  };
  chosen.onchange = () => {
    const choice = ([name, values]) =>
      html("label", {}, name, html("select", { name }, values.map((value) => html("option", {}, value))));
    fill(byId("options"), Object.entries(scheme().options).map(choice));
    chosen.title = scheme().summary;
    draw();
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    const options = Object.fromEntries(new FormData(form));
    const added = scheme() && (await store.attempt(tell("rivals", { scheme: chosen.value, options })));
    if (added) store.choose({ beside: added.name });
  };
  store.addEventListener("change", async () => {
    if (store.tab !== "compare" || !store.state) return;
    draw();
    if (schemes || store.away) return;
    schemes = [];
    schemes = (await store.attempt(ask("schemes")))?.schemes ?? null;
    if (!schemes) return;
    fill(chosen, schemes.map(({ name }) => html("option", {}, name)));
    chosen.value = store.state.scheme === "p-cycle" ? "method3" : "p-cycle";
    chosen.onchange();
  });
}

function table(store) {
  const { state, summary } = store;
  const columns = [
    { outcome: summary.outcome, capacity: state.capacity, regenerators: state.regenerators, rejected: state.rejected },
    ...state.rivals.map((alternative) => ({
      outcome: alternative.steps.find(({ key }) => key === summary.key)?.outcome,
      capacity: alternative.capacity,
      regenerators: alternative.regenerators,
      rejected: alternative.rejected,
      blank: alternative.due.includes(summary.key) ? "…" : "–",
      look: alternative.name === store.beside ? "beside" : null,
    })),
  ];
  const row = (label, cells) => html("tr", {}, html("th", { scope: "row" }, label), cells);
  const losses = [...LOSSES, ...RARE_LOSSES.filter(([, read]) => columns.some((c) => c.outcome && read(c.outcome)))];
  const lit = columns.some(({ outcome }) => outcome && outcome.margin_db !== null);
  const figure = ([label, read, say = number], at) => {
    const cell = ({ outcome, blank = "…", look }) => {
      const alarming = outcome && (at < losses.length ? read(outcome) > 0 : say === recovery && read(outcome) === null);
      return html(
        "td",
        { class: look },
        outcome ? html(alarming ? "b" : "span", { class: alarming ? "bad" : null }, say(read(outcome))) : blank,
      );
    };
    return row(label, columns.map(cell));
  };
  const planned = (label, say) =>
    row(label, columns.map((c) => html("td", { class: c.look }, c.capacity ? say(c) : c.blank)));
  const own = html(
    "th",
    { scope: "col" },
    state.scheme || "saved plan",
    html("small", {}, state.live ? "live" : "log"),
  );
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, html("td"), own, state.rivals.map((other) => alternativeHead(store, other)))),
    html(
      "tbody",
      {},
      // A scheme that carries less has less to lose, so this comes first.
      columns.some(({ rejected }) => rejected) &&
        planned("Demands rejected", ({ rejected }) => (rejected ? html("b", { class: "bad" }, number(rejected)) : "0")),
      [...losses, ...WORK, ...(lit ? [MARGIN] : [])].map(figure),
      planned("Spare capacity", ({ capacity }) => redundancy(capacity)),
      columns.some(({ regenerators }) => regenerators) && planned("Regenerators", (c) => number(c.regenerators)),
    ),
  );
}

function alternativeHead(store, { name }) {
  const shown = name === store.beside;
  const [scheme, ...options] = name.split(" ");
  const show = () => store.choose({ beside: shown ? null : name });
  const remove = () => store.attempt(ask("rivals", { rival: name }, { method: "DELETE" }));
  const title = shown ? "Hide its map" : "Show its map beside the lab's";
  return html(
    "th",
    { scope: "col", class: shown ? "beside" : null },
    html("button", { class: "plain", title, "aria-pressed": shown, "data-focus": name, click: show }, scheme),
    options.map(
      (option) => html("small", { class: "option" }, option.split(/(?<==)/).map((part) => [part, html("wbr")])),
    ),
    html(
      "small",
      {},
      "virtual ",
      html("button", { class: "plain", "aria-label": `Remove ${name}`, title: "Remove", click: remove }, "✕"),
    ),
  );
}

function notes({ rivals: alternatives, timing_known: timingKnown }) {
  const soft = (text) => html("p", { class: "soft" }, text);
  return [
    alternatives.filter(({ error }) => error).map(
      ({ name, error }) => html("p", { class: "bad" }, `${name} cannot run: ${error}`),
    ),
    soft(
      "Another scheme runs in a virtual lab: the same agents, network, optics, timing and demands. " +
        "It repeats every cut and repair.",
    ),
    [...new Set(alternatives.map(({ caution }) => caution).filter(Boolean))].map(soft),
    !timingKnown && soft("This log does not record its timing, so the virtual lab uses the default one."),
  ];
}
