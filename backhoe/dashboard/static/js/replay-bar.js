// The buttons and the slider that drive the player.

import { byId, changes, fill, html, set, svg } from "./dom.js";
import { millis } from "./words.js";

export function replayBar(player) {
  const slider = byId("time");
  byId("play").onclick = () => player.toggle();
  byId("back").onclick = () => player.step(-1);
  byId("forward").onclick = () => player.step(1);
  byId("speed").onchange = (event) => (player.speed = Number(event.target.value));
  slider.oninput = () => player.seek(slider.valueAsNumber > player.end * 0.9999 ? player.end : slider.valueAsNumber);

  const now = new Text();
  const loaded = changes();
  const toggled = changes();
  player.addEventListener("time", () => {
    if (loaded(player.moments)) {
      for (const id of ["play", "back", "forward", "time"]) byId(id).disabled = !player.end;
      slider.max = player.end;
      fill(byId("clock"), html("b", {}, now), ` of ${millis(player.end)} ms`);
      fill(byId("ticks"), ticks(player));
    }
    const label = player.playing ? "Pause" : player.atEnd ? "Replay" : "Play";
    if (toggled(label)) byId("play").textContent = label;
    slider.value = player.ms;
    set(slider, { "aria-valuetext": `${millis(player.ms)} ms` });
    now.data = millis(player.ms);
  });
}

function ticks({ moments, end }) {
  const places = new Map(moments.map(({ plane, ms }) => [`${plane} ${Math.round((400 * ms) / end)}`, { plane, ms }]));
  return [...(end ? places.values() : [])].map(({ plane, ms }) => {
    const x = `${(100 * ms) / end}%`;
    return svg("line", { "data-plane": plane, x1: x, x2: x, y1: plane === "switch" ? 4 : 10, y2: 16 });
  });
}
