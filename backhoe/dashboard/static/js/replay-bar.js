// The buttons, the clock and the slider that drive the player.

import { byId, changes, fill, set } from "./dom.js";
import { millis, number } from "./words.js";

const WAYS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

export function replayBar(player) {
  const [slider, clock] = [byId("time"), byId("now")];
  byId("play").onclick = () => player.toggle();
  byId("back").onclick = () => player.step(-1);
  byId("forward").onclick = () => player.step(1);
  byId("speed").onchange = (event) => (player.speed = Number(event.target.value));
  slider.oninput = () => player.seek(player.axis.time(slider.valueAsNumber > 0.9999 ? 1 : slider.valueAsNumber));
  slider.onkeydown = (event) => {
    if (!(event.key in WAYS)) return;
    event.preventDefault();
    player.step(WAYS[event.key]);
  };
  clock.onfocus = () => player.seek(player.ms);
  clock.onchange = () => player.seek(Number.isNaN(clock.valueAsNumber) ? player.ms : clock.valueAsNumber);

  player.addEventListener("load", () => {
    for (const id of ["play", "back", "forward", "time", "now"]) byId(id).disabled = !player.end;
    fill(byId("end"), `of ${player.end < 10_000 ? millis(player.end) : number(Math.ceil(player.end))} ms`);
  });
  const toggled = changes();
  player.addEventListener("time", () => {
    const label = player.playing ? "Pause" : player.atEnd ? "Replay" : "Play";
    if (toggled(label)) byId("play").textContent = label;
    slider.value = player.atEnd ? 1 : player.axis.share(player.ms);
    set(slider, { "aria-valuetext": `${millis(player.ms)} ms` });
    clock.value = player.playing ? player.ms.toFixed(1) : player.ms;
  });
}
