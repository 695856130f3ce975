// The part of the map that stands still: links, spans, nodes and their names.

import { fill, set, svg } from "../dom.js";
import { same } from "../network.js";
import { Crowd, itemAt } from "./crowd.js";
import { xy } from "./geometry.js";
import { placeNames, shortened } from "./names.js";
import { breakMark, controllerMark, cutOffMark, duct, regenerator } from "./symbols.js";

const FEW_NODES = 150; // beyond it, only a link or a node that stands out has an element of its own

export class Base {
  /** Where each name that is shown lies, as seen from its node. */
  names = new Map();
  #byId = { link: new Map(), span: new Map(), node: new Map() };
  #elements = new Map(); // by item
  #itemOf = new WeakMap();
  #texts = new Map(); // by node
  #layers = {
    span: svg("g"),
    node: svg("g"),
    names: svg("g", { "aria-hidden": true, "text-anchor": "middle" }),
    marks: svg("g"),
  };
  #leaders = svg("path", { class: "leader" });
  #crowd = null;
  #crowded = new Set(); // the items that it draws
  #shown = null;

  constructor(network, groundLayer, linkLayer, nodeLayer) {
    this.network = network;
    const { links, sharedSpans, nodes } = network;
    const ids = { link: links.keys(), span: sharedSpans.map(({ id }) => id), node: nodes.keys() };
    /** Every link, span and node. */
    this.items = Object.entries(ids).flatMap(([kind, all]) => [...all].map((id) => ({ kind, id })));
    for (const item of this.items) this.#byId[item.kind].set(item.id, item);
    const { span, node, names, marks } = this.#layers;
    this.#layers.link = linkLayer;
    fill(nodeLayer, span, node, this.#leaders, names, marks);
    if (network.nodes.size > FEW_NODES) this.#crowd = new Crowd(groundLayer, node);
  }

  /** The item that an event is for. `point` is where on the sheet it came, if it is the pointer's. */
  itemOf(event, point) {
    const element = event.target.closest("[role=button]");
    const item = this.#itemOf.get(element);
    if (!this.#crowd || !point || !this.#shown || (element && item?.kind !== "link")) return item;
    return this.#own(itemAt(this.#shown.geometry, point));
  }

  /** The item's element, which is made if it has none. */
  element(item) {
    item = this.#own(item);
    if (!item || !this.#shown) return null;
    return this.#elements.get(item) ?? this.#draw(item, this.#shown.statesOf(item));
  }

  /** Give this item an element, as it is pointed at, and take away those that are no longer called for. */
  single(item) {
    const element = this.element(item);
    for (const [other, own] of this.#elements) {
      if (!this.#crowded.has(other) || own === element || own === document.activeElement) continue;
      this.#elements.delete(other);
      own.remove();
    }
  }

  #own(item) {
    return this.#byId[item?.kind]?.get(item.id);
  }

  #make(item) {
    const { kind, id } = item;
    const part = (tag, name) => svg(tag, { class: name });
    const parts = {
      link: () => [part("path", "hit"), part("path", "fibre")],
      span: () => [part("path", "tether"), duct()],
      node: () => [part("circle", "hit"), part("circle", "body")],
    }[kind]();
    const element = svg("g", { role: "button", tabindex: -1, [`data-${kind}`]: id }, parts);
    this.#elements.set(item, element);
    this.#itemOf.set(element, item);
    return this.#layers[kind].appendChild(element);
  }

  #draw(item, states) {
    const [{ kind, id }, { geometry, step, plan }] = [item, this.#shown];
    const element = this.#elements.get(item) ?? this.#make(item);
    const [first, second] = element.children;
    if (kind === "link") {
      const d = geometry.path(geometry.fibreOf(id));
      for (const path of [first, second]) set(path, { d });
    } else if (kind === "span") {
      const span = geometry.span(id);
      set(first, { d: span.ties.map((tie) => `M${xy(span)}L${xy(tie)}`).join("") });
      set(second, { transform: `translate(${xy(span)})` });
    } else {
      set(element, { transform: `translate(${xy(geometry.nodes.get(id))})` });
      set(first, { r: geometry.nodeReach });
      set(second, { r: geometry.radius });
    }
    const on = Object.keys(states).filter((name) => states[name]);
    if (kind === "link" && !plan.links.get(id).working) on.push("idle");
    const said = [
      `${kind} ${this.network.title(item)}`,
      (states.down || states.cut) && "cut",
      states.half && `cut from ${step.lone_fibres.find(([link]) => link === id)[1]}`,
      states.offline && "offline",
      kind === "node" && step.control?.cut_off.includes(id) && "cut off from the controller",
    ];
    return set(element, { class: [kind, ...on].join(" "), "aria-label": said.filter(Boolean).join(", ") });
  }

  /** Draw it all. Mark what is cut, offline and picked, and where the regenerators and an in-fibre controller are. */
  show(geometry, { step, plan, picked }, pixels) {
    const [down, offline] = [new Set(step.down), new Set(step.offline)];
    const [lone, cutOff] = [new Set(step.lone_fibres.map(([id]) => id)), new Set(step.control?.cut_off)];
    const scale = geometry.radius < 4 ? 0.75 : 1;
    const marks = [];
    const statesOf = (item) => ({
      down: item.kind === "link" && down.has(item.id) && !lone.has(item.id),
      half: item.kind === "link" && lone.has(item.id),
      cut: item.kind !== "link" && step.faults.some((fault) => same(fault, item)),
      offline: item.kind === "node" && offline.has(item.id),
      picked: same(picked, item),
    });
    this.#shown = { geometry, step, plan, statesOf };
    this.#crowded.clear();
    for (const item of this.items) {
      const states = statesOf(item);
      if (this.#crowd && item.kind !== "span" && !Object.values(states).some(Boolean)) this.#crowded.add(item);
      if (!this.#crowded.has(item) || this.#elements.has(item)) this.#draw(item, states);
      if (states.offline && !geometry.namesInside) {
        const [{ x, y }, reach] = [geometry.centre(item), geometry.radius + 1];
        marks.push(svg("path", { class: "slash", d: `M${x - reach} ${y + reach}l${2 * reach} ${-2 * reach}` }));
      }
      // A link that is down only through a node or a disc needs no cross of its own.
      const cuts = states.down ? this.network.cutsOf(item, step.faults) : [];
      const own = cuts.some((fault) => fault.kind !== "node" && (fault.kind !== "disc" || !step.discs.length));
      if (own || states.cut) marks.push(breakMark(geometry.centre(item), scale));
    }
    this.#crowd?.show(geometry, plan, this.#crowded);
    for (const fibre of step.lone_fibres) marks.push(breakMark(geometry.at(fibre, 0.35, geometry.lane), 0.75 * scale));
    const beside = [];
    const corner = (id, way) => {
      const [{ x, y }, off] = [geometry.nodes.get(id), geometry.radius + 5 * scale];
      beside.push({ x: x + way * off, y: y + off });
      return beside.at(-1);
    };
    for (const id of plan.regenerators.keys()) marks.push(regenerator(corner(id, 1), step.regenerating.has(id), scale));
    for (const id of cutOff) marks.push(cutOffMark(corner(id, -1), scale));
    if (step.control) marks.push(controllerMark(corner(step.control.at, -1), scale));
    for (const { target, centre } of step.discs) {
      const cross = breakMark(geometry.place(centre), scale);
      marks.push(set(cross, { "data-disc": target, role: "button", "aria-label": `${target}, cut` }));
    }
    fill(this.#layers.marks, marks);
    this.#name(geometry, step, picked, offline, pixels, beside);
  }

  #name(geometry, step, picked, offline, pixels, beside) {
    const { network } = this;
    const notes = (id) => (offline.has(id) && !geometry.namesInside ? " (offline)" : "");
    const texts = new Map([...network.nodes.keys()].map((id) => [id, shortened(id) + notes(id)]));
    const ends = step.down.slice(0, 10).flatMap((id) => [network.links.get(id).a, network.links.get(id).b]);
    const first = new Set([...(this.#crowd ? ends : []), ...(picked?.kind === "node" ? [picked.id] : [])]);
    const breaks = step.down.map((id) => geometry.centre({ kind: "link", id }));
    const spans = network.sharedSpans.map(({ id }) => geometry.span(id));
    const marks = [...breaks, ...spans, ...beside.map((at) => ({ ...at, half: 5 }))];
    this.names = placeNames(geometry, texts, pixels, first, marks);
    for (const [id, text] of this.#texts) {
      if (this.names.has(id)) continue;
      this.#texts.delete(id);
      text.remove();
    }
    let leaders = "";
    for (const [id, { x, y, leader }] of this.names) {
      if (!this.#texts.has(id)) this.#texts.set(id, this.#layers.names.appendChild(svg("text")));
      const [text, node] = [this.#texts.get(id), geometry.nodes.get(id)];
      if (text.textContent !== texts.get(id)) text.textContent = texts.get(id);
      const kind = ["name", geometry.namesInside && "inside", offline.has(id) && "offline"].filter(Boolean);
      set(text, { x: node.x + x, y: node.y + y, class: kind.join(" ") });
      leaders += leader ?? "";
    }
    set(this.#leaders, { d: leaders });
  }
}
