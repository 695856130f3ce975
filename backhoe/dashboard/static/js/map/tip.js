// The card that describes what is under the pointer, or has the focus.

import { byId, fill, html } from "../dom.js";
import { chain, count, few, number } from "../words.js";

export function hideTip() {
  byId("tip").hidden = true;
}

/** `at` is in the window. The card keeps to the side of it that faces away from `avoid`. */
export function showTip(store, scene, item, at, avoid) {
  const { network } = scene;
  const cuts = network.cutsOf(item, store.state.faults);
  const others = cuts.filter((cut) => cut.kind !== item.kind).map((cut) => `${cut.kind} ${cut.id}`);
  const action = !store.cutting ? "inspect" : cuts.length ? `repair ${few(others)}` : "cut";
  const tip = fill(
    byId("tip"),
    html("b", {}, item.kind === "link" ? network.title(item) : `${item.kind === "node" ? "Node" : "Span"} ${item.id}`),
    facts(scene, item).map((fact) => html("p", {}, fact)),
    html("p", { class: "soft" }, `Click to ${action}`),
  );
  tip.hidden = false;
  const { width, height } = tip.getBoundingClientRect();
  const x = avoid && avoid.x > at.x ? at.x - width - 16 : at.x + 16;
  const y = avoid && avoid.y > at.y ? at.y - height - 16 : at.y + 16;
  tip.style.left = `${Math.max(4, Math.min(x, innerWidth - width - 4))}px`;
  tip.style.top = `${Math.max(4, Math.min(y, innerHeight - height - 4))}px`;
}

function facts({ network, plan, step }, item) {
  if (item.kind === "span") return [`Carries ${few(network.linksOf(item).map((id) => network.title({ kind: "link", id })))}`];
  if (item.kind === "node") {
    return [count(network.linksOf(item).length, "link") + (step.offline.includes(item.id) ? "; its agent is offline" : "")];
  }
  const backups = plan.backupsOf(item.id);
  const route = ({ fibres }) => (fibres.length > 6 ? count(fibres.length, "hop") : chain(network.nodesAlong(fibres)));
  if (!backups.length) return [linkFacts(network, plan, item.id), "No backup is planned"];
  if (backups[0].connection) return [linkFacts(network, plan, item.id), `${count(backups.length, "end-to-end backup")}`];
  const named = backups.slice(0, 3).map((backup, at) => `Backup${backups.length > 1 ? ` ${at + 1}` : ""}: ${route(backup)}`);
  return [linkFacts(network, plan, item.id), ...named];
}

export function linkFacts(network, plan, id) {
  const [{ km }, { working, spare }] = [network.links.get(id), plan.links.get(id)];
  return `${km === null ? "" : `${number(Math.round(km))} km, `}${number(working)} working and ${count(spare, "spare channel")}`;
}
