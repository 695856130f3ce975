// The key to the map, drawn with the map's own styles.

import { byId, changes, fill, html, svg } from "../dom.js";
import { breakMark, controllerMark, cutOffMark, duct, lostMarks, messages, plate, regenerator } from "./symbols.js";

const ORIGIN = { x: 0, y: 0 };
const ARROW = "M6 0l-10 5v-10z";
const stroke = (kind, d = "M-12 0H12") => svg("path", { class: kind, d });
const node = () => svg("circle", { class: "body", r: 4.5 });

export function legend(store) {
  const stale = changes();
  store.addEventListener("change", () => {
    const plans = store.scenes.map((scene) => scene.plan).filter(Boolean);
    const hasCycles = plans.some((plan) => plan.cycles.length);
    const hasSpans = Boolean(store.scene?.network.sharedSpans.length);
    const picked = store.scene?.picked?.kind === "connection";
    const hasIdle = plans.some((plan) => [...plan.links.values()].some((link) => !link.working));
    const inSomeStep = (test) => store.scenes.some(({ step }) => step && test(step));
    const atSomeTime = (test) => inSomeStep((step) => step.damage.some(test));
    const special = [
      atSomeTime((damage) => damage.lone_fibres.length) &&
        ["one fibre cut", 26, stroke("severed"), stroke("severed arrow", ARROW)],
      atSomeTime((damage) => damage.discs.length) && ["disaster", 16, svg("circle", { class: "disc", r: 7 })],
      inSomeStep((step) => step.beams.some(([, , , noisy]) => noisy)) &&
        ["too noisy", 26, stroke("noisy"), stroke("noisy arrow", ARROW)],
      plans.some((plan) => plan.regenerators.size) && ["regenerator", 14, regenerator(ORIGIN, true, 1)],
      inSomeStep((step) => step.control) && ["controller", 16, controllerMark(ORIGIN, 1)],
      atSomeTime((damage) => damage.control?.cut_off.length) && ["cut off from it", 16, cutOffMark(ORIGIN, 1)],
    ];
    if (!stale(hasIdle, hasCycles, hasSpans, picked, plans.length > 0, ...special.map(Boolean))) return;
    const entries = [
      picked ? ["its route", 26, stroke("route", "M-6 0H6")] : ["working", 26, stroke("fibre")],
      hasIdle && ["idle", 26, stroke("fibre idle")],
      ["backup", 26, stroke("backup", "M-13 0H13")],
      hasCycles && ["cycle", 26, stroke("cycle")],
      ["rerouted", 26, stroke("detour"), stroke("detour arrow", ARROW)],
      ["cut", 16, breakMark(ORIGIN, 0.8)],
      hasSpans && ["span", 20, svg("g", { class: "span" }, duct())],
      ["dark", 18, lostMarks([ORIGIN], 0.85)],
      ["switched", 18, plate(ORIGIN, 8), node()],
      ["offline", 14, svg("g", { class: "offline" }, node(), stroke("slash", "M-6 6L6-6"))],
      ...special,
      ["in-band", 12, messages("inband", [ORIGIN])],
      ["signalling", 14, messages("signalling", [ORIGIN])],
      ["control", 14, messages("control", [ORIGIN])],
    ];
    const item = ([name, width, ...shapes]) =>
      html("li", {}, svg("svg", { width, viewBox: `${-width / 2} -9 ${width} 18`, "aria-hidden": true }, shapes), name);
    fill(byId("legend"), plans.length > 0 && entries.filter(Boolean).map(item));
  });
}
