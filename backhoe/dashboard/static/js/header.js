// The bar across the top, and the tools above the map.

import { byId, changes, fill, html, set } from "./dom.js";
import { count } from "./words.js";

const MOST_SUGGESTIONS = 30;
const HINTS = {
  cut: "Click a link or a node to cut it. Right-click to inspect.",
  twice: "Click the first of two to cut.",
  second: "Now click the second. Esc calls it off.",
  fibre: "Click a link near the node that the light leaves.",
  disc: "Drag out a disc, or click.",
  inspect: "Click a link or a node to inspect it.",
};

export function header(store) {
  byId("signalling").onclick = () => store.command({ action: "signalling", on: !store.state.signalling });
  byId("repair-all").onclick = () => store.command({ action: "repair", all: true });
  byId("show-cycles").onclick = () => store.choose({ cycles: !store.cycles });
  byId("help").onclick = () => byId("guide").showModal();
  for (const button of byId("modes").children) {
    button.onclick = () => store.choose({ mode: button.dataset.mode, firstCut: null });
  }
  byId("gap").oninput = ({ target }) => target.valueAsNumber >= 0 && store.choose({ gap: target.valueAsNumber });
  byId("radius").oninput = ({ target }) => target.valueAsNumber > 0 && store.choose({ radius: target.valueAsNumber });
  theme();
  finder(store);

  const told = changes();
  store.addEventListener("change", () => {
    const { state, scene } = store;
    const [text, tone, waiting] = status(store);
    if (told(text)) fill(set(byId("status"), { class: `pill ${tone}` }), text);
    fill(byId("waiting"), waiting ?? "Drawing the map…").hidden = Boolean(scene);
    document.body.classList.toggle("stale", Boolean(waiting));
    if (!state) return;
    document.body.classList.toggle("live", state.live);
    document.title = scene ? `${scene.network.name} · Backhoe` : "Backhoe";
    fill(byId("network"), scene?.network.name ?? "Backhoe");
    set(byId("signalling"), { "aria-checked": state.signalling ?? true }).disabled = Boolean(waiting);
    byId("repair-all").disabled = Boolean(waiting) || !state.faults.length;
    const hasCycles = store.scenes.some(({ plan }) => plan?.cycles.length);
    set(byId("show-cycles"), { "aria-checked": store.cycles }).hidden = !hasCycles;
    for (const button of byId("modes").children) set(button, { "aria-pressed": button.dataset.mode === store.mode });
    const discs = scene?.network.discs;
    if (scene && !discs && store.mode === "disc") return store.choose({ mode: "cut" }); // another network has come
    byId("modes").querySelector("[data-mode=disc]").hidden = !discs;
    byId("reach").hidden = !(state.live && discs && store.mode === "disc");
    if (discs && document.activeElement !== byId("radius")) byId("radius").value = store.radius ?? discs.radius;
    fill(byId("unit"), discs?.unit);
    byId("apart").hidden = !(state.live && store.mode === "twice");
    if (document.activeElement !== byId("gap")) byId("gap").value = store.gap;
    fill(byId("hint"), HINTS[store.firstCut ? "second" : store.cutting ? store.mode : "inspect"]);
  });
}

/** The pill's text and tone, and what to say in place of a map if the lab cannot be followed. */
function status({ state, away }) {
  if (away || !state) {
    return ["No answer from the dashboard's server", "bad", "Trying to reach the dashboard's server…"];
  }
  if (!state.live) return [`Saved log: ${state.name}`, "soft"];
  const start = "Start one with “backhoe up NETWORK”, and it will appear here.";
  if (!state.connected) return [`No broker at ${state.broker}`, "bad", `No lab is running. ${start}`];
  if (!state.steps.length) {
    return [`Waiting for lab “${state.name}”`, "soft", `No lab of that name is ready on ${state.broker}. ${start}`];
  }
  if (!state.plant) return ["The plant is offline", "bad", "The plant is offline."];
  const missing = [state.offline.length && count(state.offline.length, "node"), !state.controller && "the controller"];
  if (missing.some(Boolean)) return [`Live, with ${missing.filter(Boolean).join(" and ")} offline`, "bad"];
  return [state.name === "lab" ? "Live" : `Live: ${state.name}`, "good"];
}

function theme() {
  const root = document.documentElement;
  const remembering = (use) => {
    try {
      use(localStorage);
    } catch {} // storage can be switched off, and then the choice lasts only as long as the page
  };
  remembering((storage) => set(root, { "data-theme": storage.getItem("theme") }));
  byId("theme").onclick = () => {
    const dark = root.dataset.theme
      ? root.dataset.theme === "dark"
      : matchMedia("(prefers-color-scheme: dark)").matches;
    root.dataset.theme = dark ? "light" : "dark";
    remembering((storage) => storage.setItem("theme", root.dataset.theme));
  };
}

function finder(store) {
  const box = byId("find");
  const plain = (text) => text.toLowerCase().replaceAll(/\s*[–:-]\s*/g, "-").trim();
  const matches = () => {
    if (!store.scene) return [];
    const { network, plan } = store.scene;
    const kinds = { node: network.nodes.keys(), link: network.links.keys(), connection: plan.connections.keys() };
    const items = Object.entries({ ...kinds, span: network.sharedSpans.map((span) => span.id) })
      .flatMap(([kind, ids]) => [...ids].map((id) => ({ kind, id })))
      .map((item) => ({ item, label: `${item.kind} ${network.title(item)}`, name: network.title(item) }));
    const wanted = plain(box.value);
    const exact = items.filter(({ label, name }) => plain(label) === wanted || plain(name) === wanted);
    return [...new Set([...exact, ...items.filter(({ label }) => plain(label).includes(wanted))])];
  };
  const go = () => {
    if (!box.value.trim()) return;
    const [found] = matches();
    if (!found) {
      store.dispatchEvent(new CustomEvent("trouble", { detail: `nothing here is called “${box.value}”.` }));
      return;
    }
    box.value = "";
    store.pick(found.item);
    store.dispatchEvent(new CustomEvent("reveal", { detail: found.item }));
  };
  box.oninput = (event) => {
    if ((event.inputType ?? "insertReplacementText") === "insertReplacementText") go(); // a suggestion was taken
    else {
      fill(byId("findable"), matches().slice(0, MOST_SUGGESTIONS).map(({ label }) => html("option", { value: label })));
    }
  };
  box.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    go();
  };
}
