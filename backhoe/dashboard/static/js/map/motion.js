// What moves during a replay: messages on their way, and nodes as they switch.
// It is drawn anew in every frame, so all the marks of one kind go into one path: it is elements that cost.

import { fill, svg } from "../dom.js";
import { xy } from "./geometry.js";
import { circle, messages, plate, square } from "./symbols.js";

const MOST_AT_ONCE = 150;
const FADES = 6; // the steps in which a ring fades

/** Light on its way along a detour. It is drawn thin until it reaches its client. */
export function spreading(geometry, fronts, ms) {
  const lit = fronts.filter(({ start, until }) => start <= ms && ms < until).slice(0, 4 * MOST_AT_ONCE);
  const d = lit.map(({ fibre, start, ms: end }) =>
    end <= ms ? geometry.inLane("path", fibre) : geometry.path(fibre, geometry.lane, (ms - start) / (end - start)),
  );
  return lit.length > 0 && svg("path", { class: "growing", d: d.join("") });
}

/** Behind the nodes. A square grows while a node sets its cross-connects, and stays once it has. */
export class Plates {
  #geometry;
  #done = svg("g");
  #growing = svg("g");
  #firsts = new Map(); // for each node, the switch that it finishes first
  #drawn = new Map();

  constructor(group, geometry, moments) {
    this.#geometry = geometry;
    for (const moment of moments) {
      const { plane, to } = moment;
      if (plane === "switch" && geometry.nodes.has(to) && !this.#firsts.has(to)) this.#firsts.set(to, moment);
    }
    fill(group, this.#done, this.#growing);
  }

  show(ms) {
    const { nodes, radius, plate: full } = this.#geometry;
    let [grown, due] = ["", ""];
    for (const [id, { start, ms: end }] of this.#firsts) {
      if (end <= ms) {
        if (!this.#drawn.has(id)) this.#drawn.set(id, this.#done.appendChild(plate(nodes.get(id), full)));
        continue;
      }
      this.#drawn.get(id)?.remove();
      this.#drawn.delete(id);
      if (start > ms) continue;
      grown += square(nodes.get(id), radius + ((ms - start) / (end - start)) * (full - radius));
      due += square(nodes.get(id), full);
    }
    const paths = () => [svg("path", { class: "switching", d: grown }), svg("path", { class: "due", d: due })];
    fill(this.#growing, due !== "" && paths());
  }
}

/** In front of them. `controller` is where the controller is, and `glow` how long an instant stays on view. */
export function traffic(geometry, moments, ms, glow, controller) {
  const [flying, broadcast, rings] = [new Map(), new Map(), new Map()];
  const add = (groups, key, entry) => groups.get(key)?.push(entry) ?? groups.set(key, [entry]);
  const placeOf = (role) => geometry.nodes.get(role) ?? controller;
  let [wires, room, ringRoom] = ["", 4 * MOST_AT_ONCE, MOST_AT_ONCE];
  // Latest first, so that if there is too much to draw, it is what has faded most that is left out.
  for (let at = moments.length - 1; at >= 0 && room > 0; at--) {
    const { plane, start, ms: end, sender, to, link, reaches, arrivals } = moments[at];
    if (start > ms || end + glow < ms) continue;
    if (geometry.network.links.has(link)) {
      if (ms > end) continue;
      // It stops short of the node, so that a paused replay shows it arriving.
      const part = end > start ? (reaches * (ms - start)) / (end - start) : reaches;
      add(flying, plane === "light" ? "inband" : plane, geometry.at([link, sender], 0.08 + 0.8 * part, geometry.lane));
      room--;
    } else if (sender !== null) {
      // Its event gives no route, so each copy goes straight to its receiver.
      for (const [comes, role] of arrivals.filter(([time]) => time >= ms).slice(0, room)) {
        const [p, q, part] = [placeOf(sender), placeOf(role), comes > start ? (ms - start) / (comes - start) : 1];
        if (to !== null) wires += `M${xy(p)}L${xy(q)}`;
        add(to === null ? broadcast : flying, plane, { x: p.x + part * (q.x - p.x), y: p.y + part * (q.y - p.y) });
        room--;
      }
    } else if (ms >= end && geometry.nodes.has(to) && ringRoom-- > 0) {
      const age = (ms - end) / glow;
      const ring = circle(geometry.nodes.get(to), geometry.plate + 3 + age * 16);
      add(rings, `${plane} ${1 - Math.floor(age * FADES) / FADES}`, ring);
    }
  }
  const scale = geometry.radius < 4 ? 0.8 : 1.15;
  return [
    wires !== "" && svg("path", { class: "wire", d: wires }),
    [...rings].map(([key, d]) => {
      const [plane, opacity] = key.split(" ");
      return svg("path", { class: "ripple", "data-plane": plane, d: d.join(""), "stroke-opacity": opacity });
    }),
    [...broadcast].map(([plane, places]) => messages(plane, places, 0.55 * scale)),
    [...flying].map(([plane, places]) => messages(plane, places, plane === "control" ? 0.85 : scale)),
  ];
}
