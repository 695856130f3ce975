// The card that describes what is under the pointer, or has the focus.

import { byId, fill, html } from "../dom.js";
import { chain, count, decibels, few, number } from "../words.js";

export function hideTip() {
  byId("tip").hidden = true;
}

/** The card goes in the corner of the map that hides the least, so that the backup which it describes can be seen. */
export function showTip(store, scene, item, geometry, frame) {
  const { network } = scene;
  const cuts = network.cutsOf(item, store.state.faults);
  const others = cuts.filter(({ kind }) => kind !== item.kind && kind !== "link").map(({ target }) => target);
  const special = { disc: "cut a disc here", twice: `cut it ${store.firstCut ? "second" : "first"}` }[store.mode];
  const change = special ?? (cuts.length ? `repair ${few(others)}` : "cut");
  const action = store.cutting ? change : "inspect";
  const kind = { node: "Node ", span: "Span ", fibre: "Fibre " }[item.kind] ?? "";
  const tip = fill(
    byId("tip"),
    html("b", {}, kind + network.title(item)),
    facts(scene, item).map((fact) => html("p", {}, fact)),
    html("p", { class: "soft" }, `Click to ${action}`),
  );
  tip.hidden = false;
  const { width, height } = tip.getBoundingClientRect();
  const backups = item.kind === "link" ? scene.plan.backupsOf(item.id).slice(0, 3).flatMap(({ fibres }) => fibres) : [];
  const fibres = [...backups, ...network.linksOf(item).map((id) => geometry.fibreOf(id))];
  const vital = fibres.flatMap((fibre) => [0, 0.25, 0.5, 0.75, 1].map((t) => geometry.at(fibre, t)));
  const corners = [4, frame.height - height - 4].flatMap((y) => [14, frame.width - width - 14].map((x) => ({ x, y })));
  const hidden = ({ x, y }, points) =>
    points.filter((p) => p.x > x - 20 && p.x < x + width + 20 && p.y > y - 12 && p.y < y + height + 12).length;
  const cost = (corner) => 1000 * hidden(corner, vital) + hidden(corner, [...geometry.nodes.values()]);
  const [best] = corners.sort((a, b) => cost(a) - cost(b));
  tip.style.left = `${frame.left + best.x}px`;
  tip.style.top = `${frame.top + best.y}px`;
}

function facts({ network, plan, step }, item) {
  if (item.kind === "span") {
    return [`Carries ${few(network.linksOf(item).map((id) => network.title({ kind: "link", id })))}`];
  }
  if (item.kind === "node") {
    return [count(network.linksOf(item).length, "link"), ...nodeFacts(plan, step, item.id)];
  }
  if (item.kind === "fibre") return [`Only ${network.far(item.id, item.from)} sees the light go out.`];
  const backups = plan.backupsOf(item.id);
  const route = ({ fibres }) => (fibres.length > 6 ? count(fibres.length, "hop") : chain(network.nodesAlong(fibres)));
  if (!backups.length) return [linkFacts(network, plan, item.id), "No backup is planned"];
  if (backups[0].connection) {
    return [linkFacts(network, plan, item.id), `${count(backups.length, "end-to-end backup")}`];
  }
  const named = backups.slice(0, 3).map(
    (backup, at) => `Backup${backups.length > 1 ? ` ${at + 1}` : ""}: ${route(backup)}`,
  );
  return [linkFacts(network, plan, item.id), ...named];
}

/** What is special about a node, as sentences. */
export function nodeFacts(plan, step, id) {
  const held = plan.regenerators.get(id);
  return [
    step.offline.includes(id) && "Its agent is offline. The cross-connects stand, but cannot change.",
    step.control?.at === id && "The controller is attached here.",
    step.control?.cut_off.includes(id) && "It is cut off from the controller.",
    held && `${count(held, "regenerator")}, ${number(step.regenerating.get(id) ?? 0)} in use.`,
  ].filter(Boolean);
}

export function linkFacts(network, plan, id) {
  const [{ km, gsnr_db: gsnr }, { working, spare }] = [network.links.get(id), plan.links.get(id)];
  const length = km === null ? "" : `${number(Math.round(km))} km, `;
  const noise = gsnr === null ? "" : `GSNR ${decibels(gsnr)}, `;
  return `${length}${noise}${number(working)} working and ${count(spare, "spare channel")}`;
}
