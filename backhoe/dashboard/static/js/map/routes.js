// Routes drawn over the links: where the light is, and the backups and cycles that the plan holds ready.

import { svg } from "../dom.js";
import { badge, lostMarks } from "./symbols.js";

const MOST_BACKUPS = 8;
const MOST_CYCLES = 40;

function line(geometry, fibres, kind, aside = 0) {
  return svg("path", { class: kind, d: fibres.map((fibre) => geometry.path(fibre, aside)).join("") });
}

/** Light has a direction, so it is drawn on its own side of the link, with an arrow. */
function beam(geometry, fibres, kind) {
  const all = (what) => fibres.map((fibre) => geometry.inLane(what, fibre)).join("");
  if (!fibres.length) return [];
  return [svg("path", { class: kind, d: all("path") }), svg("path", { class: `${kind} arrow`, d: all("arrow") })];
}

/** All the light that is off its working route, at one instant. */
export function detours(geometry, beams) {
  const fibres = (wanted) => beams.filter(([, , , noisy]) => noisy === wanted).map(([, , fibre]) => fibre);
  return [beam(geometry, fibres(true), "noisy"), beam(geometry, fibres(false), "detour")];
}

/** Each fibre that is cut while its opposite is lit, on its own side of the link. */
export function loneFibres(geometry, fibres) {
  return beam(geometry, fibres, "severed");
}

/** The fibre that a click would cut or repair. */
export function aimedFibre(geometry, { id, from }) {
  return beam(geometry, [[id, from]], "aimed");
}

/** One connection: its working route as a band, and each lightpath as the tracer found it. */
export function connectionLight(geometry, connection, { condition, lightpaths }) {
  const route = geometry.network.fibres(connection.source, connection.route);
  const lit = condition === "working" ? "working" : "detour";
  return [
    line(geometry, route, "route"),
    lightpaths.map(({ fate, fibres }) => beam(geometry, fibres, { arrives: lit, degraded: "noisy" }[fate] ?? "dark")),
    [...new Set(lightpaths.flatMap(({ regenerators }) => regenerators))].map((id) => {
      const { x, y } = geometry.nodes.get(id);
      return svg("circle", { class: "regenerated", cx: x, cy: y, r: geometry.plate + 5 });
    }),
  ];
}

/** A warning at each end of a connection that has no light, away from the node's name, or always `above`. */
export function lostEnds(geometry, plan, lost, names, above) {
  const ends = new Set(lost.flatMap((id) => plan.connections.get(id) ?? []).flatMap((c) => [c.source, c.target]));
  const off = geometry.plate;
  const places = [...ends].map((id) => {
    const [{ x, y }, name] = [geometry.nodes.get(id), names.get(id)];
    return { x: x + (name?.x > 1 ? -off : off), y: y + (name?.y < -1 && !above ? off : -off) };
  });
  return places.length > 0 && lostMarks(places, geometry.radius < 6 ? 0.7 : 0.95);
}

/** What the plan holds ready for an item. Backups are numbered in their order of preference. */
export function protection(geometry, plan, item) {
  if (item.kind === "cycle") return line(geometry, plan.cycleFibres(item.id), "cycle chosen");
  if (item.kind === "span") {
    return line(geometry, geometry.network.linksOf(item).map((id) => geometry.fibreOf(id)), "route");
  }
  if (item.kind === "connection") {
    const { source, backups } = plan.connections.get(item.id);
    return ranked(geometry, backups.map((route) => geometry.network.fibres(source, route)));
  }
  if (item.kind !== "link") return [];
  const backups = plan.backupsOf(item.id).slice(0, MOST_BACKUPS);
  const own = plan.links.get(item.id).cycles.slice(0, MOST_BACKUPS);
  return [
    cycles(geometry, plan, own),
    backups[0]?.connection
      ? line(geometry, once(backups.flatMap(({ fibres }) => fibres)), "backup")
      : ranked(geometry, backups.map(({ fibres }) => fibres)),
  ];
}

function ranked(geometry, routes) {
  return routes.map((fibres, rank) => [
    line(geometry, fibres, rank ? "backup second" : "backup", Math.min(rank, 2) * geometry.lane * 1.3),
    routes.length > 1 &&
      badge(
        geometry.at(fibres[fibres.length >> 1], rank % 2 ? 0.7 : 0.35),
        ["1st", "2nd", "3rd"][rank] ?? `${rank + 1}th`,
      ),
  ]);
}

/** Cycles that share a link are drawn side by side along it. */
export function cycles(geometry, plan, which = [...plan.cycles.keys()]) {
  const lanes = new Map();
  return which.slice(0, MOST_CYCLES).map((at) => {
    const d = plan.cycles[at].links.map((id) => {
      const lane = lanes.get(id) ?? 0;
      lanes.set(id, lane + 1);
      return lane < 4
        ? geometry.path(geometry.fibreOf(id), (lane % 2 ? -1 : 1) * (2 + (lane >> 1)) * geometry.lane)
        : "";
    });
    return svg("path", { class: "cycle", d: d.join("") });
  });
}

/** Dashes drawn twice on one link would fill each other's gaps. */
const once = (fibres) => [...new Map(fibres.map((fibre) => [fibre[0], fibre])).values()];
