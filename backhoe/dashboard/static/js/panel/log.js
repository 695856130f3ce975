// The step's events in modelled time. A line seeks the replay, and the replay moves down the lines.

import { arrowsWithin, byId, changes, fill, html, svg } from "../dom.js";
import { SHAPES } from "../map/symbols.js";
import { PLANES, count, millis } from "../words.js";

const PAGE = 300;

export function log(store, player) {
  const [list, planes, nodes] = ["lines", "log-plane", "log-node"].map(byId);
  const option = (value, text) => html("option", { value }, text);
  fill(planes, option("", "All planes"), [...PLANES].map(([plane, name]) => option(plane, name)));
  fill(nodes, option("", "All nodes"));
  arrowsWithin(list);
  const [newNetwork, newStory, newLines, moved] = [changes(), changes(), changes(), changes()];
  let [shown, rows] = [[], []];
  let [first, most] = [0, PAGE]; // of those shown, the lines that have an element

  const follow = () => {
    const passed = rows.findLastIndex(({ ms }) => ms <= player.ms);
    if (store.tab !== "log" || !moved(rows, passed, player.atEnd)) return;
    for (const [at, { ms, element }] of rows.entries()) {
      element.classList.toggle("ahead", at > passed);
      element.classList.toggle("now", !player.atEnd && ms === rows[passed]?.ms);
    }
    if (!player.atEnd) list.scrollTop = (rows[passed]?.element.offsetTop ?? 0) - list.clientHeight / 2;
  };

  const draw = () => {
    const { scene } = store;
    if (scene && newNetwork(scene.network)) {
      const names = [...scene.network.nodes.keys()].sort(new Intl.Collator("en", { numeric: true }).compare);
      fill(nodes, option("", "All nodes"), names.map((id) => option(id, id)));
    }
    if (newStory(scene?.step, planes.value, nodes.value)) [first, most] = [0, PAGE];
    if (!newLines(scene?.step, planes.value, nodes.value, first, most)) return follow();
    const all = scene?.step.moments ?? [];
    shown = all.filter(
      (m) => (!planes.value || m.plane === planes.value) && (!nodes.value || involves(m, nodes.value)),
    );
    const listed = shown.slice(first, first + most);
    list.style.setProperty("--longest-time", `${millis(listed.at(-1)?.at ?? 0).length - 0.5}ch`);
    rows = listed.map((moment, at) => ({ ms: moment.at, element: line(moment, first + at, player) }));
    const more = (many, words, back) => {
      const click = () => {
        [first, most] = [Math.max(0, first - back), most + PAGE];
        draw();
      };
      return many > 0 && html("li", { class: "empty" }, html("button", { click }, count(many, words)));
    };
    fill(
      list,
      more(first, "earlier line", PAGE),
      rows.map(({ element }) => html("li", {}, element)),
      more(shown.length - first - most, "more line", 0),
      scene?.step.left_out > 0 &&
        html("li", { class: "empty" }, `${count(scene.step.left_out, "later event")} were not kept.`),
      scene && !shown.length &&
        html("li", { class: "empty" }, all.length ? "Nothing matches the filters." : silence(scene, store)),
    );
    follow();
  };
  planes.onchange = nodes.onchange = draw;
  store.addEventListener("change", draw);
  player.addEventListener("time", () => {
    const passed = player.atEnd ? first : Math.max(0, shown.findLastIndex(({ at }) => at <= player.ms));
    if (player.playing || (first <= passed && passed < first + most)) return follow();
    [first, most] = [Math.max(0, passed - PAGE / 2), PAGE]; // it has stopped beyond the lines that are listed
    draw();
  });
}

/** A broadcast notice is heard by every node. */
const involves = ({ plane, sender, to }, node) =>
  sender === node || to === node || (plane === "signalling" && to === null);

function line({ at: ms, plane, text }, at, player) {
  const d = SHAPES.get(plane)?.({ x: 0, y: 0 }, 1);
  const shape = svg("svg", { viewBox: "-8 -8 16 16", "aria-hidden": true }, svg("path", { d }));
  return html(
    "button",
    { class: "entry", tabindex: -1, "data-plane": plane, "data-focus": at, click: () => player.seek(ms) },
    html("time", {}, millis(ms)),
    html("span", { class: "plane" }, shape, PLANES.get(plane) ?? plane),
    html("span", {}, text),
  );
}

function silence({ summary, step }, store) {
  if (summary.action === "first") {
    return store.state.live ? "Click a link on the map to cut it." : "Every node is programmed.";
  }
  if (!step.seen) {
    return "The dashboard was not listening during this step. The map and the counts are true, but there is no replay.";
  }
  return summary.outcome ? "No node had anything to do." : "";
}
