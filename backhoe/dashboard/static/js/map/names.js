// Places each node's name where it crosses least, and leaves out those that have no room until the map is zoomed.

import { xy } from "./geometry.js";

const CELL = 24;
const WAYS = [0, 4, 6, 2, 7, 1, 5, 3].map((eighth) => (eighth * Math.PI) / 4);
const LONGEST = 22;
const FURTHER = [0, 14, 28]; // pixels, for a name that matters now and has no room beside its node
const PLACES = FURTHER.flatMap((further) => WAYS.map((way) => ({ further, cos: Math.cos(way), sin: Math.sin(way) })));
const FAMILY = getComputedStyle(document.body).fontFamily; // once: asking makes the browser work out every style
const widths = new Map();
const ruler = document.createElement("canvas").getContext("2d");

export const shortened = (name) => ([...name].length > LONGEST ? `${[...name].slice(0, LONGEST - 1).join("")}…` : name);

/** Gives, for each node whose name fits, the middle of the name as seen from the node, and a line to it if need be. */
export function placeNames(geometry, texts, pixels, first, marks) {
  const { network, nodes, radius, size } = geometry;
  if (geometry.namesInside) return new Map([...nodes.keys()].map((id) => [id, { x: 0, y: 0 }]));
  const onView = ({ x, y }) => x > 0 && x < size.width && y > 0 && y < size.height;
  const shown = [...nodes.keys()].filter((id) => onView(nodes.get(id)));
  const [solid, lines, sites, names] = [new Grid(), new Grid(), new Grid(), new Grid()];
  for (const id of shown) {
    solid.add(boxAt(nodes.get(id), radius + 1, radius + 1));
    sites.add(boxAt(nodes.get(id), geometry.plate + 5, geometry.plate + 3));
  }
  for (const mark of marks) solid.add(boxAt(mark, mark.half ?? 10, mark.half ?? 10));
  for (const id of new Set(shown.flatMap((node) => network.nodes.get(node).links))) {
    const fibre = geometry.fibreOf(id);
    const [p, q] = [geometry.at(fibre, 0), geometry.at(fibre, 1)];
    const points = Math.min(60, Math.hypot(p.x - q.x, p.y - q.y) / 7);
    for (let at = 1; at < points; at++) lines.add(boxAt(geometry.at(fibre, at / points), 1, 1));
  }

  const degree = (id) => (first.has(id) ? 1e6 : network.nodes.get(id).links.length);
  const crowded = shown.length > 150; // then a name is worth its ink only where it hides nothing
  const placed = new Map();
  for (const id of shown.sort((a, b) => degree(b) - degree(a))) {
    const node = nodes.get(id);
    const [w, h] = [widthOf(texts.get(id), pixels) / 2 + 1, pixels / 2 + 0.5];
    let best = null;
    for (const { further, cos, sin } of first.has(id) ? PLACES : PLACES.slice(0, WAYS.length)) {
      const reach = geometry.plate + 1.5 + further;
      const offset = { x: cos * reach + Math.round(cos) * w, y: sin * reach + Math.round(sin) * h };
      const box = { x: node.x + offset.x, y: node.y + offset.y, w, h };
      const outside = box.x < w || box.x > size.width - w || box.y < h || box.y > size.height - h;
      if (names.hits(box) || (crowded && !first.has(id) && lines.hits(box))) continue;
      const others = Math.max(0, sites.hits(box) - 1); // nodes that a reader could take the name for
      const cost = 100 * solid.hits(box) + (outside ? 40 : 0) + 9 * others + 2 * further + lines.hits(box);
      if (best && cost >= best.cost) continue;
      const along = (pixels) => xy({ x: node.x + cos * pixels, y: node.y + sin * pixels });
      offset.leader = others || further ? `M${along(radius)}L${along(reach + 2)}` : "";
      best = { cost, box, offset };
      if (!cost) break;
    }
    if (best && (best.cost < (crowded ? 1 : 100) || first.has(id))) {
      solid.add(boxAt(best.box, w + (crowded ? 14 : 2), h + (crowded ? 10 : 0)));
      names.add(best.box);
      placed.set(id, best.offset);
    }
  }
  return placed;
}

function widthOf(text, pixels) {
  const key = `${pixels} ${text}`;
  if (!widths.has(key)) {
    ruler.font = `${pixels}px ${FAMILY}`;
    widths.set(key, ruler.measureText(text).width);
  }
  return widths.get(key);
}

const boxAt = ({ x, y }, w, h) => ({ x, y, w, h });

/** Boxes, each a centre with half a width and half a height, filed by the cells that they touch. */
class Grid {
  #cells = new Map();

  add(box) {
    for (let i = cell(box.x - box.w); i * CELL <= box.x + box.w; i++) {
      for (let j = cell(box.y - box.h); j * CELL <= box.y + box.h; j++) {
        this.#cells.get(key(i, j))?.push(box) ?? this.#cells.set(key(i, j), [box]);
      }
    }
  }

  hits({ x, y, w, h }) {
    let found = 0;
    for (let i = cell(x - w); i * CELL <= x + w; i++) {
      for (let j = cell(y - h); j * CELL <= y + h; j++) {
        for (const other of this.#cells.get(key(i, j)) ?? NONE) {
          if (Math.abs(other.x - x) >= other.w + w || Math.abs(other.y - y) >= other.h + h) continue;
          // Two boxes may share several cells, so they count in that which has the corner of their overlap.
          if (cell(Math.max(x - w, other.x - other.w)) === i && cell(Math.max(y - h, other.y - other.h)) === j) found++;
        }
      }
    }
    return found;
  }
}

const NONE = [];
const cell = (pixels) => Math.floor(pixels / CELL);
const key = (i, j) => i * 65536 + j;
