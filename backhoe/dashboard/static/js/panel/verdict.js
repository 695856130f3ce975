// The step on view and its counts, which are the plant's own outcome.

import { byId, changes, fill, html } from "../dom.js";
import { count, decibels, duration, few, number, total } from "../words.js";

const KINDS_OF_LOSS = {
  avoidable: "avoidable",
  misconnected: "misconnected",
  squelched: "squelched",
  degraded: "too noisy",
};

export function verdict(store) {
  const steps = byId("steps");
  steps.onchange = () => store.choose({ pinned: Number(steps.value) });
  byId("latest").onclick = () => {
    store.choose({ pinned: null });
    steps.focus();
  };
  const [listed, told] = [changes(), changes()];
  store.addEventListener("change", () => {
    const all = store.state?.steps ?? [];
    if (listed(all.map(({ key, title }) => key + title).join())) {
      fill(steps, all.map(({ key, title }) => html("option", { value: key }, title)).reverse());
    }
    steps.value = store.summary?.key;
    steps.disabled = !all.length;
    byId("latest").hidden = !store.state?.live || store.summary === all.at(-1);
    const { summary, alternative, plan } = store.scene ?? {};
    const shown = [summary?.outcome, summary?.action, alternative?.name, plan?.light, plan?.rejections.length];
    if (!told(JSON.stringify(shown))) return;
    const outcome = summary?.outcome;
    const whose = alternative && html("b", {}, `${alternative.name}, virtual: `);
    fill(byId("headline"), whose, summary && headline(summary));
    fill(byId("counts"), tiles(outcome));
    fill(byId("phases"), outcome && phases(outcome)).hidden = !byId("phases").firstChild;
    fill(byId("breakdown"), outcome && breakdown(outcome));
    fill(byId("basis"), plan && basis(plan, store));
  });
}

function headline({ outcome, action }) {
  if (!outcome) return "The network is settling…";
  const { affected, connections, restored, lost, avoidable, unreachable } = outcome;
  const strong = (tone, text) => html("b", { class: tone }, text);
  if (!connections) return strong("bad", "No connection is carried.");
  const all = count(connections, "connection");
  return [
    affected ? `${number(affected)} of ${all} ${action === "cut" ? "hit" : "affected"}: ` : `${all}: `,
    affected > 0 && restored > 0 && [strong("good", `${number(restored)} restored`), lost ? ", " : "."],
    lost > 0 &&
      [
        strong("bad", `${number(lost)} lost`),
        Object.entries(KINDS_OF_LOSS)
          .filter(([key]) => outcome[key] > 0)
          .map(([key, word], at) => [at ? ", " : ", of which ", strong("bad", `${number(outcome[key])} ${word}`)]),
        ".",
      ],
    !lost && !restored && [strong("good", "all lit"), "."],
    !outcome.survivable && lost > 0 &&
      ` The cuts split the network, so no scheme could save ${avoidable ? "them all" : "those"}.`,
    outcome.outage_ms > 0 && ` Longest outage: ${duration(outcome.outage_ms).join("\u00a0")}.`,
    unreachable.length > 0 && ` No answer from ${few(unreachable)}.`,
    outcome.controller_unreachable && " No answer from the controller.",
  ];
}

/** What the counts rest on: the demands that are not carried at all, and how light is judged. */
function basis({ light, rejections }, store) {
  const click = () => store.choose({ picked: null, tab: "details" });
  return [
    rejections.length > 0 && [
      html("b", { class: "bad" }, `${count(rejections.length, "demand")} rejected`),
      " (",
      html("button", { class: "plain", click }, "why"),
      "). ",
    ],
    `Light: ${light}.`,
  ];
}

function tiles(outcome) {
  const [recovery, unit] = outcome?.recovery_ms === null ? ["none"] : duration(outcome?.recovery_ms ?? 0);
  const tile = (key, label, value, unit, tone) =>
    html(
      "div",
      { class: tone },
      html("dt", {}, label),
      html(
        "dd",
        {},
        html(
          "span",
          { "data-count": key, title: key === "recovery_ms" ? outcome?.recovery_ms : null },
          outcome ? value(outcome) : "–",
        ),
        unit && html("small", {}, unit),
      ),
    );
  return [
    tile("lost", "lost", (o) => number(o.lost), null, outcome?.lost ? "bad" : null),
    tile("reconfigured_nodes", "nodes reconfigured", (o) => number(o.reconfigured_nodes)),
    tile("messages", "messages", (o) => number(total(o.messages))),
    tile("recovery_ms", "modelled recovery", () => recovery, unit, unit ? null : "bad"),
  ];
}

/** The slowest lightpath's recovery as a bar. A step with no recovery has none. */
function phases(outcome) {
  const parts = Object.entries(outcome.phases ?? {}).filter(([, ms]) => ms > 0);
  const stretch = ([name, ms]) => {
    const part = html("span", { "data-phase": name });
    part.style.flexGrow = ms / outcome.recovery_ms;
    return part;
  };
  const key = ([name, ms]) => html("li", { "data-phase": name, title: `${ms} ms` }, `${name} ${ms.toFixed(2)}`);
  return parts.length > 0 && [html("div", { class: "bar" }, parts.map(stretch)), html("ul", {}, parts.map(key))];
}

function breakdown({ messages, reconfigured_transit_nodes: transit, margin_db: margin }) {
  const figure = (key, value, words) => [html("span", { "data-count": key }, number(value)), ` ${words}`];
  return [
    figure("reconfigured_transit_nodes", transit, `transit node${transit === 1 ? "" : "s"} · messages: `),
    figure("signalling", messages.signalling, "signalling, "),
    figure("inband", messages.inband, "in-band, "),
    figure("control", messages.control, "control"),
    margin !== null && [" · worst margin ", html("span", { "data-count": "margin_db" }, decibels(margin))],
  ];
}
