// The list of connections, those in trouble first, then by outage and margin. Picking one shows its light on the map.

import { arrowsWithin, byId, changes, fill, html } from "../dom.js";
import { same } from "../network.js";
import { bars } from "../timeline.js";
import { decibels, number } from "../words.js";

const MOST = 200;
const ORDER = ["misconnected", "squelched", "degraded", "lost", "rerouted", "working"];

export function connections(store) {
  const [list, filter] = [byId("connection-list"), byId("connection-filter")];
  arrowsWithin(list);
  const stale = changes();
  const draw = () => {
    const { plan, step, picked, axis } = store.scene ?? {};
    if (store.tab !== "connections" || !stale(plan, step, picked, axis, filter.value)) return;
    const words = filter.value.toLowerCase().split(/\s+/);
    const found = [...(plan?.connections.values() ?? [])]
      .map((connection) => standing(connection, step))
      .filter((c) => words.every((word) => `${c.id} ${c.source} ${c.target} ${c.said}`.toLowerCase().includes(word)))
      .sort((a, b) => a.rank - b.rank || a.place - b.place || (a.margin ?? 0) - (b.margin ?? 0));
    fill(
      list,
      found.slice(0, MOST).map((connection) => html("li", {}, row(connection, picked, axis, store))),
      found.length > MOST &&
        html("li", { class: "empty" }, `${number(found.length - MOST)} more. Filter to find them.`),
      plan && !found.length && html("li", { class: "empty" }, "No connection matches."),
    );
  };
  filter.oninput = draw;
  store.addEventListener("change", draw);
}

function standing(connection, step) {
  const condition = step.conditions.get(connection.id) ?? "working";
  const avoidable = condition === "lost" && step.avoidable.has(connection.id);
  const outage = step.outageOf.get(connection.id);
  return {
    ...connection,
    condition,
    said: avoidable ? "lost, avoidable" : condition,
    rank: ORDER.indexOf(condition) - (avoidable ? 0.5 : 0),
    margin: step.margins.get(connection.id),
    outage,
    place: outage?.rank ?? step.outages.length,
  };
}

function row({ id, source, target, condition, said, margin, outage, one_way: oneWay }, picked, axis, store) {
  const item = { kind: "connection", id };
  const chosen = same(item, picked);
  const click = () => store.choose({ picked: chosen ? null : item });
  return html(
    "button",
    { class: "entry", tabindex: -1, "aria-pressed": chosen, "data-focus": id, "data-connection": id, click },
    html("b", {}, id),
    html("span", {}, `${source} ${oneWay ? "→" : "↔"} ${target}`),
    html("span", { class: "condition", "data-condition": condition }, said),
    margin !== undefined && html("span", { class: "margin", title: "Optical margin" }, decibels(margin)),
    outage && html("span", { class: "outages" }, bars(axis, outage.bars), outage.length),
  );
}
