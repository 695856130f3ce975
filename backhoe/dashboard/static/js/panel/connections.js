// The list of connections, those in trouble first. Picking one shows its light on the map.

import { arrowsWithin, byId, changes, fill, html } from "../dom.js";
import { same } from "../network.js";
import { number } from "../words.js";

const MOST = 200;
const ORDER = ["misconnected", "lost", "rerouted", "working"];

export function connections(store) {
  const [list, filter] = [byId("connection-list"), byId("connection-filter")];
  arrowsWithin(list);
  const stale = changes();
  const draw = () => {
    const { plan, step, picked } = store.scene ?? {};
    if (store.tab !== "connections" || !stale(plan, step, picked, filter.value)) return;
    const words = filter.value.toLowerCase().split(/\s+/);
    const found = [...(plan?.connections.values() ?? [])]
      .map((connection) => ({ ...connection, condition: step.conditions.get(connection.id) ?? "working" }))
      .filter(
        (c) => words.every((word) => `${c.id} ${c.source} ${c.target} ${c.condition}`.toLowerCase().includes(word)),
      )
      .sort((a, b) => ORDER.indexOf(a.condition) - ORDER.indexOf(b.condition));
    fill(
      list,
      found.slice(0, MOST).map((connection) => html("li", {}, row(connection, picked, store))),
      found.length > MOST &&
        html("li", { class: "empty" }, `${number(found.length - MOST)} more. Filter to find them.`),
      plan && !found.length && html("li", { class: "empty" }, "No connection matches."),
    );
  };
  filter.oninput = draw;
  store.addEventListener("change", draw);
}

function row({ id, source, target, condition, one_way: oneWay }, picked, store) {
  const item = { kind: "connection", id };
  const chosen = same(item, picked);
  const click = () => store.choose({ picked: chosen ? null : item });
  return html(
    "button",
    { class: "entry", tabindex: -1, "aria-pressed": chosen, "data-focus": id, "data-connection": id, click },
    html("b", {}, id),
    html("span", {}, `${source} ${oneWay ? "→" : "↔"} ${target}`),
    html("span", { class: "condition", "data-condition": condition }, condition),
  );
}
