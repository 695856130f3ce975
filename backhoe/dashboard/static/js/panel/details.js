// Describes what is picked: a node, a link, a span, a connection or a cycle. With nothing picked, the plan.

import { byId, changes, fill, html } from "../dom.js";
import { linkFacts, nodeFacts } from "../map/tip.js";
import { asOf } from "../player.js";
import { chain, count, decibels, few, millis, number, redundancy } from "../words.js";
import { crossConnects, isAhead } from "./table.js";

const MOST_LISTED = 60;
const FATES = { dark: "is dark", loops: "goes round in a loop", misconnected: "is another client's light" };

export function details(store, player) {
  const stale = changes();
  const draw = () => {
    const { scene } = store;
    if (store.tab !== "details") return;
    const ms = player.instant;
    const { plan, step, picked, table, path } = scene ?? {};
    const ahead = table?.rows.filter((row) => isAhead(table, row, ms)).length;
    if (!stale(plan, step, picked, table, path && asOf(path.history, ms), ahead, store.state?.faults)) return;
    fill(
      byId("detail"),
      scene && (picked ? [heading(store, scene), BODIES[picked.kind](scene, store, ms)] : overview(scene, store)),
    );
  };
  store.addEventListener("change", draw);
  player.addEventListener("time", draw);
}

function heading(store, { network, picked }) {
  const { kind } = picked;
  const cuttable = store.state.live && ["node", "link", "span"].includes(kind);
  const action = cuttable && (network.cutsOf(picked, store.state.faults).length ? "Repair" : "Cut");
  return html(
    "div",
    { class: "row" },
    html("h2", {}, `${kind[0].toUpperCase()}${kind.slice(1)} ${network.title(picked)}`),
    action && html("button", { "data-focus": "toggle", click: () => store.toggle(picked) }, action),
    html("button", { class: "icon", "aria-label": "Close", click: () => store.pick(null) }, "×"),
  );
}

const paragraph = (...children) => html("p", {}, children);
const section = (title, lines) =>
  lines.length > 0 && [html("h3", {}, title), html("ul", {}, capped(lines).map((line) => html("li", {}, line)))];
const capped = (lines) =>
  [
    ...lines.slice(0, MOST_LISTED),
    ...(lines.length > MOST_LISTED ? [`and ${number(lines.length - MOST_LISTED)} more`] : []),
  ];
const jump = (store, kind, id, text) => html("button", { class: "plain", click: () => store.pick({ kind, id }) }, text);
const linkTo = (store, network, id) => jump(store, "link", id, network.title({ kind: "link", id }));

function cycleLine(store, plan, at) {
  const { links, copies, one_way: oneWay } = plan.cycles[at];
  return [
    jump(store, "cycle", at, `Cycle ${at + 1}`),
    `: ${count(links.length, "hop")}, ${copies} ${copies > 1 ? "copies" : "copy"}${oneWay ? ", one way" : ""}`,
  ];
}

function fibreLine(store, network, id, from) {
  const fibre = { kind: "fibre", id, from };
  const dark = network.cutsOf(fibre, store.state.faults).length > 0;
  const action = { class: "plain", "data-focus": `fibre ${from}`, click: () => store.toggle(fibre) };
  return [`${network.title(fibre)}: ${dark ? "dark" : "lit"}. `, html("button", action, dark ? "Repair it" : "Cut it")];
}

/** One lightpath in words: its way, and under real optics its regenerators and its margin. */
function lightLine(network, { fate, fibres, regenerators, margin_db: margin, source, target }) {
  if (fate in FATES) return `What ${target} gets from ${source} ${FATES[fate]}.`;
  const optics = [
    regenerators.length > 0 && `Regenerated at ${regenerators.join(", ")}.`,
    margin !== null &&
      `GSNR ${decibels(network.requiredDb + margin)}, and it needs ${decibels(network.requiredDb)}: ` +
        `a margin of ${decibels(margin)}.`,
  ].filter(Boolean);
  const tone = fate === "degraded" ? "bad" : "soft";
  return [chain(network.nodesAlong(fibres)), optics.length > 0 && html("div", { class: tone }, optics.join(" "))];
}

function outageLine([from, to]) {
  const began = from < 0 ? `From ${millis(-from)} ms before this step` : `From ${millis(from)} ms`;
  return to === null ? `${began}, and still dark` : `${began} until ${millis(to)} ms`;
}

const BODIES = {
  node: (scene, store, ms) => [
    nodeFacts(scene.plan, scene.step, scene.picked.id).map((fact) => paragraph(fact)),
    crossConnects(scene, ms),
  ],

  link({ network, plan, picked: { id } }, store) {
    const [link, { a, b }] = [plan.links.get(id), network.links.get(id)];
    const backups = plan.backupsOf(id).map(
      ({ connection, fibres }, at) => `${connection?.id ?? at + 1}: ${chain(network.nodesAlong(fibres))}`,
    );
    const spans = network.sharedSpans.filter((span) => span.links.includes(id));
    return [
      paragraph(`${linkFacts(network, plan, id)}.`, !backups.length && " No backup is planned."),
      store.state.live && section("Fibres", [a, b].map((from) => fibreLine(store, network, id, from))),
      section("Backups", backups),
      section("Cycles that protect it", link.cycles.map((at) => cycleLine(store, plan, at))),
      section("Shared spans", spans.map((span) => jump(store, "span", span.id, span.id))),
      section(
        "Working connections",
        link.connections.map((c) => [jump(store, "connection", c.id, c.id), ` ${c.source} – ${c.target}`]),
      ),
    ];
  },

  span: ({ network, picked }, store) =>
    section("Links that one cut takes down", network.linksOf(picked).map((id) => linkTo(store, network, id))),

  cycle: ({ network, plan, picked: { id } }, store) => [
    paragraph(chain(network.nodesAlong(plan.cycleFibres(id)))),
    section(
      "Links that it protects",
      [...plan.links.values()].filter((link) => link.cycles.includes(id)).map(
        (link) => linkTo(store, network, link.id),
      ),
    ),
  ],

  connection({ network, plan, step, path, picked: { id } }, store, ms) {
    const { source, route, backups } = plan.connections.get(id);
    const { condition, lightpaths } = asOf(path.history, ms);
    const along = (links) => chain(network.nodesAlong(network.fibres(source, links)));
    return [
      paragraph(
        html("span", { class: "condition", "data-condition": condition }, condition),
        condition === "squelched" && ": its client port shuts out the light of another connection.",
        ms === Infinity && step.avoidable.has(id) && " (avoidable: a fibre route still joins its ends)",
      ),
      section("Light, as traced", lightpaths.map((lightpath) => lightLine(network, lightpath))),
      section("Outages", step.outageOf.get(id)?.bars.map(outageLine) ?? []),
      section("Working route", route.length ? [along(route)] : []),
      section("Backups", backups.map(along)),
    ];
  },
};

function overview({ plan }, store) {
  return [
    html("h2", {}, `The plan${plan.scheme ? ` of ${plan.scheme}` : ""}`),
    paragraph(
      `${number(plan.working)} working and ${count(plan.spare, "spare channel")} `,
      `(${redundancy([plan.working, plan.spare])}).`,
    ),
    html("p", { class: "soft" }, "Right-click a node for its cross-connect table, or a link for its backups."),
    section("Rejected demands", plan.rejections.map(([id, why]) => [html("b", {}, id), `: ${why}`])),
    section("Options", plan.options.map(([name, value]) => `${name}=${value ?? "none"}`)),
    section("Regenerators", [...plan.regenerators].map(([id, held]) => [jump(store, "node", id, id), `: ${held}`])),
    section("Notes", plan.notes),
    section("Unprotected", plan.unprotected.length ? [few(plan.unprotected, MOST_LISTED)] : []),
    section("Cycles", plan.cycles.map((_, at) => cycleLine(store, plan, at))),
  ];
}
