// One map with its caption: the lab's, or that of an alternative scheme beside it.

import { changes, fill, html, set, svg } from "../dom.js";
import { asOf, holds } from "../player.js";
import { count, number, redundancy } from "../words.js";
import { Base } from "./base.js";
import { Camera } from "./camera.js";
import { DiscTool, discShape } from "./discs.js";
import { Geometry, distance } from "./geometry.js";
import { keyboard } from "./keyboard.js";
import { land } from "./land.js";
import { Plates, spreading, traffic } from "./motion.js";
import { aimedFibre, connectionLight, cycles, detours, loneFibres, lostEnds, protection } from "./routes.js";
import { hideTip, showTip } from "./tip.js";

export class Pane {
  #scene = null;
  #hovered = null;
  #clicked = null; // stays quiet until the pointer has left it
  #stale = { base: changes(), plan: changes(), light: changes(), plates: changes(), time: changes() };
  #plates = null;
  #listening = new AbortController();

  constructor(parent, network, store, player) {
    Object.assign(this, { network, store, player });
    this.groups = Object.fromEntries(
      ["damage", "preview", "plan", "fronts", "light", "plates", "lost", "traffic"].map((name) => [name, svg("g")]),
    );
    const { damage, preview, plan, fronts, light, plates, lost, traffic: flying } = this.groups;
    // Five layers, so that what moves does not make the browser paint the links and nodes again.
    const [links, nodes] = [svg("svg", { role: "group" }), svg("svg", { role: "group" })];
    const drawing = (...groups) => svg("svg", { "aria-hidden": true }, groups);
    const ground = drawing();
    const sheet = html(
      "div",
      { class: "sheet" },
      ground,
      links,
      drawing(damage, plan, fronts, light, plates),
      nodes,
      drawing(lost, flying, preview),
    );
    this.controller = html("div", { class: "controller" }, "Controller");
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

    this.moveLand = land(ground, network);
    this.base = new Base(network, ground, links, nodes);
    this.camera = new Camera(this.frame, sheet, network, () => this.#layOut(), (event) => !this.discs.takes(event));
    this.discs = new DiscTool(this, preview);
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
    const { alternative, plan } = scene;
    if (scene.step) this.#scene = scene; // an alternative keeps its last picture while it works out the next
    const name = alternative?.name ?? (store.state.scheme || "saved plan");
    const choose = { click: () => store.choose({ onAlternative: Boolean(alternative) }), "data-focus": "name" };
    const split = store.scenes.length > 1;
    const kind = alternative ? "virtual lab" : split && (store.state.live ? "live lab" : "saved log");
    const size = plan && !split &&
      `${count(this.network.nodes.size, "node")}, ${count(plan.connections.size, "connection")}`;
    const spare = plan && `${redundancy([plan.working, plan.spare])} spare`;
    fill(
      this.caption,
      html("button", { ...choose, "aria-pressed": store.scene === scene, disabled: split ? null : "" }, name),
      html("span", { class: "soft" }, [kind, size, spare].filter(Boolean).join(" · ")),
      this.tally,
      alternative &&
        html(
          "button",
          { class: "close", "aria-label": "Hide this map", click: () => store.choose({ beside: null }) },
          "×",
        ),
    );
    fill(this.cover, alternative && excuse(alternative, scene.key)).hidden = Boolean(scene.step);
    this.frame.classList.toggle("aiming", this.discs.active);
    if (this.geometry && this.geometry.exact !== this.#exact) this.#layOut();
    else this.#draw();
  }

  /** A disc has to be seen to cut the links that it touches, so none may then be bent for the sake of the picture. */
  get #exact() {
    return this.discs.active || Boolean(this.#scene?.step.damage.some(({ discs }) => discs.length));
  }

  /** Under "One fibre" a link stands for the fibre that leaves the end nearer the pointer, or else for a dark one. */
  #aim(item, event) {
    if (item?.kind !== "link" || !this.store.cutting || this.store.mode !== "fibre") return item;
    const { a, b, id } = this.network.links.get(item.id);
    const away = (node) => distance(this.geometry.nodes.get(node), this.camera.within(event));
    const dark = this.store.state.faults.find(({ fibre }) => fibre?.[0] === id)?.fibre[1];
    return { kind: "fibre", id, from: event ? (away(a) <= away(b) ? a : b) : (dark ?? a) };
  }

  /** Do to an item what a click does. `event` is the click, if it was no key. */
  act(item, inspect, event) {
    this.#hover(null); // its backup would hide the recovery
    if (this.discs.active && !inspect) {
      this.discs.cut(this.geometry.centre(item));
    } else if (this.store.cutting && this.store.mode === "twice" && !inspect) {
      this.store.cutTwice(item);
    } else if (this.store.cutting && !inspect) {
      this.store.toggle(this.#aim(item, event));
    } else {
      this.store.onAlternative = Boolean(this.#scene?.alternative);
      this.store.pick(item);
    }
  }

  reveal(item, focus) {
    if (!this.base.element(item)) return;
    this.camera.catchUp();
    this.camera.reveal(this.geometry.centre(item));
    if (focus) this.base.element(item).focus({ preventScroll: true });
    this.base.single(item);
  }

  #listen() {
    const { base, camera } = this;
    // A click or a context menu may also come from a key, and is then for the element with the focus.
    const pointed = (event) => event.type === "pointermove" || event.detail > 0 || event.button === 2;
    const itemOf = (event) => base.itemOf(event, pointed(event) && camera.onSheet(event));
    const on = (name, listener) => this.frame.addEventListener(name, listener);
    on("click", (event) => {
      if (this.camera.dragged && event.detail) return;
      const disc = event.target.closest("[data-disc]")?.dataset.disc;
      if (disc && this.store.cutting) return this.store.command({ action: "repair", targets: [disc] });
      if (this.discs.takes(event)) return;
      this.#clicked = itemOf(event);
      if (!itemOf(event)) this.store.pick(null);
      else if (event.detail < 2) this.act(itemOf(event), event.shiftKey, event); // a double click must not cut and mend
    });
    on("contextmenu", (event) => {
      if (!itemOf(event)) return;
      event.preventDefault();
      this.act(itemOf(event), true);
    });
    // Not `pointerover`: that also fires when the drawing changes under a pointer that is at rest.
    on("pointermove", (event) => {
      if (event.buttons) return this.#hover(null);
      const item = itemOf(event);
      base.single(item);
      if (item !== this.#clicked) this.#clicked = null;
      this.#hover(this.#clicked || this.discs.active ? null : this.#aim(item, event));
    });
    on("pointerleave", () => (this.#clicked = null));
    on("focusin", (event) => event.target.matches(":focus-visible") && this.#hover(this.#aim(itemOf(event))));
    for (const name of ["pointerleave", "focusout", "wheel"]) on(name, () => this.#hover(null));
  }

  #hover(item) {
    if (["kind", "id", "from"].every((key) => this.#hovered?.[key] === item?.[key])) return;
    this.#hovered = item ?? null;
    if (!item || !this.#scene || !this.geometry) hideTip();
    else showTip(this.store, this.#scene, item, this.geometry, this.frame.getBoundingClientRect());
    this.#draw();
  }

  #layOut() {
    const { radius } = (this.geometry = new Geometry(this.network, this.camera, this.#exact));
    this.pixels = radius < 6 ? 11 : 13;
    const sizes = {
      name: this.pixels,
      beam: Math.max(2.2, this.geometry.lane * 0.8),
      line: Math.min(1.9, 0.3 + radius / 4),
      rim: Math.min(2, radius / 2.8),
    };
    for (const [name, size] of Object.entries(sizes)) this.frame.style.setProperty(`--${name}`, `${size}px`);
    this.moveLand(this.geometry);
    this.#draw();
  }

  #draw() {
    const { geometry, store } = this;
    const scene = this.#scene;
    if (!geometry || !scene) return;
    const { plan, picked } = scene;
    this.groups.light.classList.toggle("faint", this.#hovered?.kind === "link");
    const about = this.#hovered?.kind === "node" ? picked : (this.#hovered ?? picked);
    if (this.#stale.plan(geometry, plan, about, store.cycles)) {
      const held = about && (about.kind === "fibre" ? aimedFibre(geometry, about) : protection(geometry, plan, about));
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
    const ms = settled ? player.instant : 0;
    const [damage, traced] = [asOf(step.damage, ms), path && asOf(path.history, ms)];
    const marked = this.store.firstCut ?? picked;
    if (this.#stale.base(geometry, step, damage, plan, marked)) {
      this.base.show(geometry, { step: { ...step, ...damage }, plan, picked: marked }, this.pixels);
      const discs = damage.discs.map((disc) => discShape(geometry, disc));
      fill(groups.damage, discs, loneFibres(geometry, damage.lone_fibres));
      fill(
        set(this.controller, { class: `controller${damage.controller ? "" : " offline"}` }),
        `Controller${damage.control ? ` at ${damage.control.at}` : ""}${damage.controller ? "" : " (offline)"}`,
      );
    }
    if (this.#stale.light(geometry, asOf(step.instants, ms), traced)) {
      const light = traced
        ? connectionLight(geometry, plan.connections.get(picked.id), traced)
        : detours(geometry, step.beams.filter((beam) => holds(beam, ms)));
      fill(groups.light, light);
      const lost = step.outages.flatMap(({ bars, connections }) => (bars.some((bar) => holds(bar, ms)) ? connections : []));
      const marksBelow = plan.regenerators.size > 0 || Boolean(step.control);
      fill(groups.lost, lostEnds(geometry, plan, lost, this.base.names, marksBelow));
      const wanting = Object.entries({ dark: lost.length, rejected: plan.rejections.length })
        .filter(([, many]) => many)
        .map(([word, many]) => `${number(many)} ${word}`);
      fill(set(this.tally, { class: `tally ${wanting.length ? "bad" : "good"}` }), wanting.join(", ") || "All lit");
    }
    if (!this.#stale.time(geometry, step, settled, ms, traced, player.glow)) return;
    const moments = settled ? step.moments : [];
    if (this.#stale.plates(geometry, step, settled)) this.#plates = new Plates(groups.plates, geometry, moments);
    fill(groups.fronts, settled && !traced && spreading(geometry, step.fronts, ms));
    this.#plates.show(ms);
    const controller = geometry.nodes.get(step.control?.at) ?? { x: 52, y: geometry.size.height - 30 };
    fill(groups.traffic, traffic(geometry, moments, ms, player.glow, controller));
  }
}

function excuse(alternative, key) {
  if (alternative.error) return `${alternative.name} cannot run: ${alternative.error}`;
  if (!alternative.due.includes(key)) return "This step came before the demands last changed, so it is not repeated.";
  return alternative.capacity ? "Repeating the step…" : `Planning ${alternative.name}…`;
}
