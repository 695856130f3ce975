// The step on view and its counts, which are the plant's own outcome.

import { byId, changes, fill, html } from "../dom.js";
import { count, few, millis, number, total } from "../words.js";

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
    const { summary, rival } = store.scene ?? {};
    if (!told(JSON.stringify([summary?.outcome, summary?.action, rival?.name]))) return;
    const outcome = summary?.outcome;
    fill(byId("headline"), rival && html("b", {}, `${rival.name}, virtual: `), summary && headline(summary));
    fill(byId("counts"), tiles(outcome));
    fill(byId("breakdown"), outcome && breakdown(outcome));
  });
}

function headline({ outcome, action }) {
  if (!outcome) return "The network is settling…";
  const { affected, connections, restored, lost, misconnected, unreachable } = outcome;
  const strong = (tone, text) => html("b", { class: tone }, text);
  const all = count(connections, "connection");
  return [
    affected ? `${number(affected)} of ${all} ${action === "cut" ? "hit" : "affected"}: ` : `${all}: `,
    affected > 0 && restored > 0 && [strong("good", `${number(restored)} restored`), lost ? ", " : "."],
    lost > 0 &&
      [
        strong("bad", `${number(lost)} lost`),
        misconnected > 0 && [", ", strong("bad", `${number(misconnected)} misconnected`)],
        ".",
      ],
    !lost && !restored && [strong("good", "all lit"), "."],
    !outcome.survivable && " The cuts split the network, so no scheme could save them all.",
    unreachable.length > 0 && ` No answer from ${few(unreachable)}.`,
    outcome.controller_unreachable && " No answer from the controller.",
  ];
}

function tiles(outcome) {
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
    tile("recovery_ms", "modelled recovery", (o) => millis(o.recovery_ms), "ms"),
  ];
}

function breakdown({ messages, reconfigured_transit_nodes: transit }) {
  const figure = (key, value, words) => [html("span", { "data-count": key }, number(value)), ` ${words}`];
  return [
    figure("reconfigured_transit_nodes", transit, `transit node${transit === 1 ? "" : "s"} · messages: `),
    figure("signalling", messages.signalling, "signalling, "),
    figure("inband", messages.inband, "in-band, "),
    figure("control", messages.control, "control"),
  ];
}
