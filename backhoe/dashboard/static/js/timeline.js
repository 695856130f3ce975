// Under the map: each outage as a bar, the cuts and repairs, and the time axis.

import { byId, changes, fill, html, svg } from "./dom.js";
import { few, millis } from "./words.js";

const percent = (share) => `${100 * share}%`;
const CUES = { cut: "✕", repair: "✓" };

/** The page's policy allows no `style` attribute, so a place is set through the element. */
function placed(element, from, to = from) {
  element.style.left = percent(from);
  if (to > from) element.style.width = percent(to - from);
  return element;
}

/** One row's outages. A bar that runs off either end of the step has an arrowhead there. */
export function bars(axis, outages) {
  const bar = ([from, to, height]) => {
    const kinds = ["outage", from < 0 && "earlier", to === null && "unended"].filter(Boolean);
    const element = placed(html("span", { class: kinds.join(" ") }), axis.share(from), axis.share(to));
    element.style.height = percent(height);
    return element;
  };
  return html("span", { class: "lane" }, outages.map(bar));
}

export function timeline(store, player) {
  const stale = changes();
  const draw = () => {
    const { axis, moments } = player;
    const { step, summary } = store.scene ?? {};
    if (!stale(axis, step, byId("track").clientWidth)) return;
    const settled = Boolean(step && summary.outcome);
    const rows = settled ? step.bars : [];
    fill(
      byId("outages"),
      rows.map((each) => row(store, axis, each)),
      settled && !rows.length && html("li", { class: "soft" }, "No connection was dark in this step."),
    );
    const band = ([from, to]) => placed(html("div", { class: "wait" }), axis.share(from), axis.share(to));
    const cues = settled ? step.moments.filter(({ plane }) => plane === "cue") : [];
    fill(byId("marks"), axis.waits.map(band), cues.map((cue) => cueMark(axis, cue)));
    fill(byId("ticks"), events(axis, moments));
    const label = ([share, text, wait]) => placed(html("span", { class: wait ? "waited" : null }, text), share);
    fill(byId("scale"), axis.end > 0 && axis.ticks.map(label));
    thinOut(byId("scale").children, []);
    thinOut(byId("marks").querySelectorAll("span"), byId("marks").querySelectorAll("b"));
  };
  store.addEventListener("change", draw);
  player.addEventListener("load", draw);
  new ResizeObserver(draw).observe(byId("track"));
}

function row(store, axis, { connections, bars: outages, label, length }) {
  const click = () =>
    connections.length > 1 ? store.choose({ tab: "connections" }) : store.pick({ kind: "connection", id: connections[0] });
  return html(
    "li",
    {},
    html("button", { class: "plain", title: few(connections, 12), "data-focus": label, click }, label),
    bars(axis, outages),
    html("span", { class: outages.at(-1)?.[1] === null ? "bad" : null }, length),
  );
}

function cueMark(axis, { ms, text }) {
  const [action, ...what] = text.split(" ");
  const share = axis.share(ms);
  const words = html("span", { class: share > 0.7 ? "before" : null }, action in CUES ? what.join(" ") : text);
  const mark = { class: "cue", "data-action": action, role: "img", "aria-label": `${text} at ${millis(ms)} ms` };
  return placed(html("div", mark, html("b", {}, CUES[action] ?? "•"), words), share);
}

function events(axis, moments) {
  const places = new Map(moments.map(({ plane, ms }) => [`${plane} ${Math.round(400 * axis.share(ms))}`, { plane, ms }]));
  return [...(axis.end ? places.values() : [])].map(({ plane, ms }) => {
    const x = percent(axis.share(ms));
    return svg("line", { "data-plane": plane, x1: x, x2: x, y1: plane === "switch" ? 0 : 4, y2: 8 });
  });
}

/** Hide each label that would touch an earlier one, or one of the marks. */
function thinOut(labels, marks) {
  const kept = [...marks].map((mark) => mark.getBoundingClientRect());
  for (const [label, box] of [...labels].map((each) => [each, each.getBoundingClientRect()])) {
    label.hidden = kept.some(({ left, right }) => box.left < right + 2 && left < box.right + 2);
    if (!label.hidden) kept.push(box);
  }
}
