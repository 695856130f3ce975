// Puts the page together.

import { follow } from "./api.js";
import { byId, changes, fill } from "./dom.js";
import { header } from "./header.js";
import { legend } from "./map/legend.js";
import { Pane } from "./map/pane.js";
import { compare } from "./panel/compare.js";
import { connections } from "./panel/connections.js";
import { details } from "./panel/details.js";
import { log } from "./panel/log.js";
import { tabs } from "./panel/tabs.js";
import { verdict } from "./panel/verdict.js";
import { Player } from "./player.js";
import { replayBar } from "./replay-bar.js";
import { Store } from "./store.js";
import { timeline } from "./timeline.js";

const store = new Store();
const player = new Player();
let panes = [];

function showMaps() {
  const { scenes } = store;
  for (const [at, pane] of panes.entries()) if (pane.network !== scenes[at]?.network) pane.remove();
  panes = scenes.map((scene, at) =>
    panes[at]?.network === scene.network ? panes[at] : new Pane(byId("panes"), scene.network, store, player),
  );
  byId("panes").classList.toggle("split", panes.length > 1);
  for (const [at, pane] of panes.entries()) pane.show(scenes[at]);
}

const newSteps = changes();
const newReplay = changes();
let opened = false;

/** Each step that comes on view is replayed once, except the one that the page opens on. */
function cueReplay() {
  const [own, alternative] = store.scenes;
  if (!own || !newSteps(own.step, alternative?.step)) return;
  const settled = Boolean(own.summary.outcome);
  if (settled) player.load(store.scenes.flatMap((scene) => scene.step ?? []), own.axis);
  else player.load([]);
  if (settled && newReplay(own.key, alternative?.step && alternative.alternative.name)) {
    const still = !opened || matchMedia("(prefers-reduced-motion: reduce)").matches;
    if (still) player.seek(player.end);
    else player.play(0);
  }
  opened = true;
}

function toast() {
  let timer;
  store.addEventListener("trouble", ({ detail }) => {
    fill(byId("toast"), detail[0].toUpperCase() + detail.slice(1)).hidden = false;
    clearTimeout(timer);
    timer = setTimeout(() => (byId("toast").hidden = true), 6000);
  });
}

function keys() {
  const zoom = (factor) => () => panes.forEach((pane) => (factor ? pane.camera.zoom(factor) : pane.camera.fit()));
  const actions = new Map([
    ["+", zoom(1.5)],
    ["=", zoom(1.5)],
    ["-", zoom(1 / 1.5)],
    ["0", zoom()],
    ["p", () => player.toggle()],
    [",", () => player.step(-1)],
    [".", () => player.step(1)],
    ["t", () => byId("now").select()],
    ["/", () => byId("find").focus()],
    ["?", () => byId("guide").showModal()],
    ["escape", () => (panes.some((pane) => pane.discs.drop()) ? null : store.choose({ picked: null, firstCut: null }))],
  ]);
  byId("zoom-in").onclick = actions.get("+");
  byId("zoom-out").onclick = actions.get("-");
  byId("zoom-fit").onclick = actions.get("0");
  document.addEventListener("keydown", (event) => {
    const typing = event.target.closest("select, input[type=search], input[type=number], dialog");
    const action = actions.get(event.key?.toLowerCase());
    if (typing || !action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}

store.addEventListener("change", () => {
  showMaps();
  cueReplay();
});
store.addEventListener("reveal", ({ detail }) => panes.forEach((pane, at) => pane.reveal(detail, at === 0)));
for (const part of [header, legend, verdict, tabs, log, connections, details, compare, timeline]) part(store, player);
replayBar(player);
player.load([]);
toast();
keys();
follow((state) => store.hear(state));
