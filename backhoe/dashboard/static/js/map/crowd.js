// The ordinary links and nodes of a large map, drawn as three paths: it is elements that cost.
// The browser cannot tell which of them the pointer is on, so that is worked out here.

import { set, svg } from "../dom.js";
import { distance } from "./geometry.js";
import { circle } from "./symbols.js";

const LINK_REACH = 8; // pixels, as for a link that has an element
const CURVE_PIECES = 24;

export class Crowd {
  #working = svg("path", { class: "fibre" });
  #idle = svg("path", { class: "fibre idle" });
  #nodes = svg("path", { class: "body" });

  constructor(linkLayer, nodeLayer) {
    linkLayer.append(this.#idle, this.#working);
    nodeLayer.prepend(this.#nodes);
  }

  show(geometry, plan, items) {
    let [working, idle, nodes] = ["", "", ""];
    for (const { kind, id } of items) {
      if (kind === "node") nodes += circle(geometry.nodes.get(id), geometry.radius);
      else if (plan.links.get(id).working) working += geometry.path(geometry.fibreOf(id));
      else idle += geometry.path(geometry.fibreOf(id));
    }
    set(this.#working, { d: working });
    set(this.#idle, { d: idle });
    set(this.#nodes, { d: nodes });
  }
}

/** The node at this point of the sheet, or else the nearest link within reach. */
export function itemAt(geometry, point) {
  const nearest = (kind, ids, reach, away) => {
    let found;
    for (const id of ids) {
      const pixels = away(id);
      if (pixels <= reach) [found, reach] = [{ kind, id }, pixels];
    }
    return found;
  };
  const { nodes, network } = geometry;
  return (
    nearest("node", nodes.keys(), geometry.nodeReach, (id) => distance(nodes.get(id), point)) ??
    nearest("link", network.links.keys(), LINK_REACH, (id) => fromLink(geometry, id, point))
  );
}

function fromLink(geometry, id, point) {
  const [fibre, pieces] = [geometry.fibreOf(id), geometry.bends.get(id) ? CURVE_PIECES : 1];
  const shares = geometry.lines.get(id)?.corners(false) ?? Array.from({ length: pieces + 1 }, (_, at) => at / pieces);
  const corners = shares.map((share) => geometry.at(fibre, share));
  return corners.slice(1).reduce((least, q, at) => Math.min(least, fromSegment(corners[at], q, point)), Infinity);
}

function fromSegment(p, q, point) {
  const [dx, dy] = [q.x - p.x, q.y - p.y];
  const t = Math.max(0, Math.min(1, ((point.x - p.x) * dx + (point.y - p.y) * dy) / (dx * dx + dy * dy || 1)));
  return distance({ x: p.x + t * dx, y: p.y + t * dy }, point);
}
