// One map with its caption: the lab's, or that of a rival scheme beside it.

import { changes, fill, html, set, svg } from "../dom.js";
import { asOf } from "../player.js";
import { count, number, redundancy } from "../words.js";
import { Base } from "./base.js";
import { Camera } from "./camera.js";
import { Geometry } from "./geometry.js";
import { keyboard } from "./keyboard.js";
import { spreading, switching, traffic } from "./motion.js";
import { connectionLight, cycles, detours, lostEnds, protection } from "./routes.js";
import { hideTip, showTip } from "./tip.js";

export class Pane {
  #scene = null;
  #hovered = null;
  #clicked = null; // stays quiet until the pointer has left it
  #stale = { base: changes(), plan: changes(), light: changes() };
  #listening = new AbortController();

  constructor(parent, network, store, player) {
    Object.assign(this, { network, store, player });
    this.groups = Object.fromEntries(
      ["plan", "fronts", "light", "plates", "lost", "traffic"].map((name) => [name, svg("g")]),
    );
    const { plan, fronts, light, plates, lost, traffic: flying } = this.groups;
    // Four layers, so that what moves does not make the browser paint the links and nodes again.
    const [links, nodes] = [svg("svg", { role: "group" }), svg("svg", { role: "group" })];
    const drawing = (...groups) => svg("svg", { "aria-hidden": true }, groups);
    const sheet = html(
      "div",
      { class: "sheet" },
      links,
      drawing(plan, fronts, light, plates),
      nodes,
      drawing(lost, flying),
    );
    this.controller = html("div", { class: "controller" });
    const label = "Map. Arrow keys move, Enter cuts or repairs, I inspects.";
    this.frame = html(
      "div",
      { class: "map", tabindex: 0, role: "application", "aria-label": label },
      sheet,
      this.controller,
    );
    this.caption = html("div", { class: "caption" });
    this.tally = html("span", { class: "tally" });
    this.cover = html("p", { class: "cover" });
    this.element = html("section", { class: "pane" }, this.caption, this.frame, this.cover);
    parent.append(this.element);

    this.base = new Base(network, links, nodes);
    this.camera = new Camera(this.frame, sheet, network, () => this.#layOut());
    this.watcher = new ResizeObserver(() => this.camera.resized());
    this.watcher.observe(this.frame);
    player.addEventListener("time", () => this.#drawTime(), { signal: this.#listening.signal });
    this.#listen();
    keyboard(this);
  }

  remove() {
    this.#listening.abort();
    this.watcher.disconnect();
    this.element.remove();
    hideTip();
  }

  show(scene) {
    const { store } = this;
    const { rival, plan } = scene;
    if (scene.step) this.#scene = scene; // a rival keeps its last picture while it works out the next
    const name = rival?.name ?? (store.state.scheme || "saved plan");
    const choose = { click: () => store.choose({ onRival: Boolean(rival) }), "data-focus": "name" };
    const split = store.scenes.length > 1;
    const kind = rival ? "virtual lab" : split && (store.state.live ? "live lab" : "saved log");
    const size = plan && !split &&
      `${count(this.network.nodes.size, "node")}, ${count(plan.connections.size, "connection")}`;
    const spare = plan && `${redundancy([plan.working, plan.spare])} spare`;
    fill(
      this.caption,
      html("button", { ...choose, "aria-pressed": store.scene === scene, disabled: split ? null : "" }, name),
      html("span", { class: "soft" }, [kind, size, spare].filter(Boolean).join(" · ")),
      this.tally,
      rival &&
        html(
          "button",
          { class: "close", "aria-label": "Hide this map", click: () => store.choose({ beside: null }) },
          "×",
        ),
    );
    const gone = !rival && !store.state.controller;
    fill(
      set(this.controller, { class: `controller${gone ? " offline" : ""}` }),
      gone ? "Controller (offline)" : "Controller",
    );
    fill(this.cover, rival && excuse(rival, scene.key)).hidden = Boolean(scene.step);
    this.#draw();
  }

  act(item, inspect) {
    this.#hover(null); // its backup would hide the recovery
    if (this.store.cutting && !inspect) {
      this.store.toggle(item);
    } else {
      this.store.onRival = Boolean(this.#scene?.rival);
      this.store.pick(item);
    }
  }

  reveal(item, focus) {
    const element = item && this.base.element(item);
    if (!element || !this.geometry) return;
    this.camera.catchUp();
    this.camera.reveal(this.geometry.centre(item));
    if (focus) element.focus({ preventScroll: true });
  }

  #listen() {
    const itemOf = (event) => this.base.items.get(event.target.closest("[role=button]"));
    const on = (name, listener) => this.frame.addEventListener(name, listener);
    on("click", (event) => {
      if (this.camera.dragged && event.detail) return;
      this.#clicked = itemOf(event);
      if (!itemOf(event)) this.store.pick(null);
      else if (event.detail < 2) this.act(itemOf(event), event.shiftKey); // a double click must not cut and mend
    });
    on("contextmenu", (event) => {
      if (!itemOf(event)) return;
      event.preventDefault();
      this.act(itemOf(event), true);
    });
    // Not `pointerover`: that also fires when the drawing changes under a pointer that is at rest.
    on("pointermove", (event) => this.#hover(event.buttons || itemOf(event) === this.#clicked ? null : itemOf(event)));
    on("pointerout", () => (this.#clicked = null));
    on("focusin", (event) => event.target.matches(":focus-visible") && this.#hover(itemOf(event)));
    for (const name of ["pointerleave", "focusout", "wheel"]) on(name, () => this.#hover(null));
  }

  #hover(item) {
    if (this.#hovered === (item ?? null)) return;
    this.#hovered = item ?? null;
    if (!item || !this.#scene || !this.geometry) hideTip();
    else showTip(this.store, this.#scene, item, this.geometry, this.frame.getBoundingClientRect());
    this.#draw();
  }

  #layOut() {
    const { radius } = (this.geometry = new Geometry(this.network, this.camera));
    this.pixels = radius < 6 ? 11 : 13;
    const sizes = {
      name: this.pixels,
      beam: Math.max(2.2, this.geometry.lane * 0.8),
      line: Math.min(1.9, 0.3 + radius / 4),
      rim: Math.min(2, radius / 2.8),
    };
    for (const [name, size] of Object.entries(sizes)) this.frame.style.setProperty(`--${name}`, `${size}px`);
    this.base.layOut(this.geometry);
    this.#draw();
  }

  #draw() {
    const { geometry, store } = this;
    const scene = this.#scene;
    if (!geometry || !scene) return;
    const { step, plan, picked } = scene;
    if (this.#stale.base(geometry, step, plan, picked)) this.base.show(geometry, scene, this.pixels);
    this.groups.light.classList.toggle("faint", this.#hovered?.kind === "link");
    const about = this.#hovered?.kind === "node" ? picked : (this.#hovered ?? picked);
    if (this.#stale.plan(geometry, plan, about, store.cycles)) {
      const held = about && protection(geometry, plan, about);
      fill(this.groups.plan, store.cycles && (!about || about.kind === "node") && cycles(geometry, plan), held);
    }
    this.#drawTime();
  }

  #drawTime() {
    const { geometry, groups, player } = this;
    const scene = this.#scene;
    if (!geometry || !scene) return;
    const { step, plan, path, picked } = scene;
    const settled = Boolean(scene.summary.outcome);
    const ms = !settled ? 0 : player.atEnd ? Infinity : player.ms;
    const [frame, traced] = [asOf(step.frames, ms), path && asOf(path.history, ms)];
    if (this.#stale.light(geometry, frame, traced)) {
      const light = traced
        ? connectionLight(geometry, plan.connections.get(picked.id), traced)
        : detours(geometry, frame);
      fill(groups.light, light);
      fill(groups.lost, lostEnds(geometry, plan, frame.lost, this.base.names));
      const dark = frame.lost.length;
      fill(set(this.tally, { class: `tally ${dark ? "bad" : "good"}` }), dark ? `${number(dark)} dark` : "All lit");
    }
    const moments = settled ? step.moments : [];
    fill(groups.fronts, settled && !traced && spreading(geometry, step.fronts, ms));
    fill(groups.plates, switching(geometry, moments, ms));
    fill(groups.traffic, traffic(geometry, moments, ms, player.glow, { x: 52, y: geometry.size.height - 30 }));
  }
}

function excuse(rival, key) {
  if (rival.error) return `${rival.name} cannot run: ${rival.error}`;
  if (!rival.due.includes(key)) return "This step came before the demands last changed, so it is not repeated.";
  return rival.capacity ? "Repeating the step…" : `Planning ${rival.name}…`;
}
