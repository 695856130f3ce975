// Where each node, link and span is on the sheet, in pixels, for one view.

import { Polyline } from "./polyline.js";

const PARALLEL_GAP = 26;
const TWIN_GAP = 16;
const FEW_NODES = 120; // beyond it, links are not bent round nodes: the search is slow, and the map too dense to gain

export const xy = ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`;
export const distance = (p, q) => Math.hypot(p.x - q.x, p.y - q.y);
const mean = (points) => ({
  x: points.reduce((sum, p) => sum + p.x, 0) / points.length,
  y: points.reduce((sum, p) => sum + p.y, 0) / points.length,
});

export class Geometry {
  #inLane = { path: new Map(), arrow: new Map() };

  /** With `exact`, every link lies where a disc would find it. Otherwise only those that have a drawn route do. */
  constructor(network, camera, exact) {
    Object.assign(this, { network, exact, place: ([x, y]) => camera.place({ x, y }) });
    this.size = camera.size;
    this.nodes = new Map([...network.nodes].map(([id, node]) => [id, camera.place(node)]));
    const lengths = [...network.links.values()].map(({ a, b }) => distance(this.nodes.get(a), this.nodes.get(b)));
    const usual = lengths.sort((a, b) => a - b)[Math.floor(lengths.length / 3)] ?? 100;
    this.namesInside = usual > 48 && [...network.nodes.keys()].every((id) => id.length <= 2);
    this.radius = this.namesInside ? 11 : Math.max(2.5, Math.min(7.5, Math.round(usual / 5) / 2));
    this.nodeReach = this.radius * 1.5 + 1.5; // within which the pointer is on a node
    this.plate = this.radius * 1.25 + Math.min(4, this.radius / 2 + 0.8); // half the square behind a switched node
    this.lane = Math.max(2, Math.min(4.5, usual / 15)); // how far a lightpath is drawn from the middle of its link
    this.bends = new Map();
    this.lines = new Map();
    for (const [id, link] of network.links) {
      if (link.drawn || (exact && link.line && link.parallel.length === 1)) this.lines.set(id, this.#line(link));
      else this.bends.set(id, this.#bend(link));
    }
  }

  /** A point on a fibre: `t` of the way along, and `aside` to the right of the direction of travel. */
  at([id, from], t, aside = 0) {
    if (this.lines.has(id)) return this.lines.get(id).at(t, aside, from !== this.network.links.get(id).a);
    if (!this.bends.get(id)) {
      const link = this.network.links.get(id);
      const [a, b] = [this.nodes.get(link.a), this.nodes.get(link.b)];
      const [p, q] = from === link.a ? [a, b] : [b, a];
      const [dx, dy] = [q.x - p.x, q.y - p.y];
      const right = aside / (Math.hypot(dx, dy) || 1);
      return { x: p.x + t * dx - right * dy, y: p.y + t * dy + right * dx, angle: Math.atan2(dy, dx) };
    }
    const [p, c, q] = this.#curve(id, from);
    const along = (k) => (1 - t) ** 2 * p[k] + 2 * t * (1 - t) * c[k] + t ** 2 * q[k];
    const slope = (k) => (1 - t) * (c[k] - p[k]) + t * (q[k] - c[k]);
    const angle = Math.atan2(slope("y"), slope("x"));
    return { x: along("x") - aside * Math.sin(angle), y: along("y") + aside * Math.cos(angle), angle };
  }

  /** The fibre as an SVG path, up to the share `until` of its length. */
  path(fibre, aside = 0, until = 1) {
    const line = this.lines.get(fibre[0]);
    if (line || until < 1) {
      const backwards = fibre[1] !== this.network.links.get(fibre[0]).a;
      const corners = line ? line.corners(backwards) : [0, 0.25, 0.5, 0.75].map((t) => t * until);
      return `M${[...corners.filter((t) => t < until), until].map((t) => xy(this.at(fibre, t, aside))).join("L")}`;
    }
    const [p, q] = [this.at(fibre, 0, aside), this.at(fibre, 1, aside)];
    if (!this.bends.get(fibre[0])) return `M${xy(p)}L${xy(q)}`;
    const middle = this.at(fibre, 0.5, aside);
    return `M${xy(p)}Q${xy({ x: 2 * middle.x - (p.x + q.x) / 2, y: 2 * middle.y - (p.y + q.y) / 2 })} ${xy(q)}`;
  }

  /** An arrowhead, past the middle, so that those of a link's two directions do not meet. */
  arrow(fibre, aside) {
    if (distance(this.at(fibre, 0), this.at(fibre, 1)) < 5 * this.radius + 12) return "";
    const { x, y, angle } = this.at(fibre, 0.62, aside);
    const reach = 3.5 + this.lane * 0.8;
    const corner = (turn) => xy({ x: x + reach * Math.cos(angle + turn), y: y + reach * Math.sin(angle + turn) });
    return `M${corner(0)}L${corner(2.3)}L${corner(-2.3)}z`;
  }

  /** The `path` or the `arrow` of the light on a fibre. A replay asks for the same ones in every frame. */
  inLane(what, fibre) {
    const [known, key] = [this.#inLane[what], `${fibre[1] === this.network.links.get(fibre[0]).a}${fibre[0]}`];
    if (!known.has(key)) known.set(key, this[what](fibre, this.lane));
    return known.get(key);
  }

  fibreOf(id) {
    return [id, this.network.links.get(id).a];
  }

  /** A span sits among its links, near the node that they share if there is one. */
  span(id) {
    const links = this.network.spans.get(id).links.map((link) => this.network.links.get(link));
    const shared = [links[0].a, links[0].b].find((node) => links.every(({ a, b }) => a === node || b === node));
    const ties = links.map((link) => this.at([link.id, shared ?? link.a], shared === undefined ? 0.42 : 0.3));
    return { ...mean(ties), ties };
  }

  centre({ kind, id }) {
    return kind === "node" ? this.nodes.get(id) : kind === "span" ? this.span(id) : this.at(this.fibreOf(id), 0.5);
  }

  /** Parallel links on one drawn route lie side by side. */
  #line(link) {
    const twins = link.parallel.filter((id) => String(this.network.links.get(id).line) === String(link.line));
    const aside = (twins.indexOf(link.id) - (twins.length - 1) / 2) * TWIN_GAP;
    return new Polyline([this.nodes.get(link.a), ...link.line.map(this.place), this.nodes.get(link.b)], aside);
  }

  #curve(id, from) {
    const link = this.network.links.get(id);
    const [a, b] = [this.nodes.get(link.a), this.nodes.get(link.b)];
    const bend = (2 * this.bends.get(id)) / (distance(a, b) || 1);
    const control = { x: (a.x + b.x) / 2 - bend * (b.y - a.y), y: (a.y + b.y) / 2 + bend * (b.x - a.x) };
    return from === link.a ? [a, control, b] : [b, control, a];
  }

  /** How far the middle of a link bows out: to part it from its parallels, or from a node that it would graze. */
  #bend(link) {
    const [a, b] = [this.nodes.get(link.a), this.nodes.get(link.b)];
    const length = distance(a, b) || 1;
    if (link.parallel.length > 1) {
      const rank = link.parallel.indexOf(link.id) - (link.parallel.length - 1) / 2;
      return rank * Math.min(PARALLEL_GAP, length / 4) * (link.a < link.b ? 1 : -1);
    }
    if (this.exact || this.nodes.size > FEW_NODES) return 0;
    const others = [...this.nodes.values()]
      .filter((p) => p !== a && p !== b)
      .map((p) => ({
        t: ((p.x - a.x) * (b.x - a.x) + (p.y - a.y) * (b.y - a.y)) / length ** 2,
        aside: ((p.y - a.y) * (b.x - a.x) - (p.x - a.x) * (b.y - a.y)) / length,
      }))
      .filter(({ t }) => t > 0.04 && t < 0.96);
    const clear = (bend) => others.every(({ t, aside }) => Math.abs(aside - 4 * t * (1 - t) * bend) > this.radius + 7);
    return [0, 8, -8, 16, -16, 24, -24, 34, -34].filter((bend) => Math.abs(bend) < length / 4).find(clear) ?? 0;
  }
}
