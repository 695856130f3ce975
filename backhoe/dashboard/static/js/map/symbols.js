// The small shapes that the map, the legend and the log share.

import { svg } from "../dom.js";
import { xy } from "./geometry.js";

const placed = (at, scale = 1) => `translate(${xy(at)}) scale(${scale})`;
const through = (at, scale, corners) =>
  `M${corners.map(([x, y]) => xy({ x: at.x + scale * x, y: at.y + scale * y })).join("L")}`;
const polygon = (...corners) => (at, scale) => `${through(at, scale, corners)}z`;

export const square = polygon([-1, -1], [1, -1], [1, 1], [-1, 1]);
export function circle({ x, y }, radius) {
  const r = radius.toFixed(1);
  return `M${xy({ x: x - r, y })}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`;
}

/** For each plane, a function from a place and a scale to a path. */
export const SHAPES = new Map([
  ["inband", (at, scale) => circle(at, 6 * scale)],
  ["signalling", polygon([0, -7.5], [7.5, 0], [0, 7.5], [-7.5, 0])],
  ["control", polygon([0, -7], [7, 6], [-7, 6])],
  ["switch", (at, scale) => square(at, 6 * scale)],
  ["cue", polygon([-6, -7], [7, 0], [-6, 7])],
  ["timer", polygon([-6, -7], [6, -7], [-6, 7], [6, 7])],
  ["light", polygon([0, -8], [2, -2], [8, 0], [2, 2], [0, 8], [-2, 2], [-8, 0], [-2, -2])],
]);

export function messages(plane, places, scale = 1) {
  const d = places.map((at) => SHAPES.get(plane)?.(at, scale)).join("");
  return svg("path", { class: "message", "data-plane": plane, d });
}

export function breakMark(at, scale) {
  const cross = svg("path", { d: "M-3.500-3.500l7 7m0-7l-7 7" });
  return svg("g", { class: "break", transform: placed(at, scale) }, svg("circle", { r: 10 }), cross);
}

export function lostMarks(places, scale) {
  const triangle = polygon([0, -10], [10, 7], [-10, 7]);
  const sign = (at) => through(at, scale, [[0, -3.5], [0, 0.8]]) + through(at, scale, [[0, 4], [0, 4.2]]);
  return svg(
    "g",
    { class: "lost" },
    svg("path", { d: places.map((at) => triangle(at, scale)).join("") }),
    svg("path", { class: "sign", d: places.map(sign).join("") }),
  );
}

export function badge(at, text) {
  return svg(
    "g",
    { class: "badge", transform: placed(at) },
    svg("rect", { x: -14, y: -8, width: 28, height: 16, rx: 4 }),
    svg("text", {}, text),
  );
}

/** A square behind a node that has switched. */
export function plate({ x, y }, half) {
  return svg("rect", { class: "switched", x: x - half, y: y - half, width: 2 * half, height: 2 * half, rx: half / 2.8 });
}

/** Beside a node that holds regenerators. It is filled while one is in use. */
export function regenerator(at, inUse, scale) {
  const d = "M-6.500 0L-3.250-5.600h6.500L6.500 0 3.250 5.600h-6.500z";
  return svg("path", { class: `regenerator${inUse ? " used" : ""}`, d, transform: placed(at, scale) });
}

/** Beside the node that an in-fibre controller is attached to. */
export function controllerMark(at, scale) {
  const box = svg("rect", { x: -7, y: -7, width: 14, height: 14, rx: 3 });
  return svg("g", { class: "seat", transform: placed(at, scale) }, box, svg("text", {}, "C"));
}

/** Beside a node that cannot reach that controller. */
export function cutOffMark(at, scale) {
  const mark = controllerMark(at, scale);
  mark.setAttribute("class", "cut-off");
  mark.append(svg("path", { d: "M-7 7L7-7" }));
  return mark;
}

export function duct() {
  return svg("rect", { x: -9, y: -5.5, width: 18, height: 11, rx: 5.5 });
}
