// The replay's clock. It runs in modelled milliseconds, and slows down while a message is on its way.

import { Axis } from "./axis.js";

const SECONDS_IN_ALL = 4; // if nothing were in flight
const SECONDS_A_FLIGHT = 0.55;
const MOST_SECONDS_IN_FLIGHT = 8;
const SECONDS_IN_WAITS = 1.5;
const GLOW_SECONDS = 0.9;
const PAUSED_GLOW_SECONDS = 0.02; // a picture that stands still shows its own instant, and not what led to it

/** The last entry that is not after this time. */
export const asOf = (entries, ms) => entries.findLast((entry) => entry.ms <= ms) ?? entries[0];

/** Whether a stretch of time, whose end is null if it has none, holds this instant. */
export const holds = ([from, to], ms) => from <= ms && (to === null || ms < to);

export class Player extends EventTarget {
  ms = 0;
  end = 0;
  playing = false;
  speed = 1;
  moments = [];
  axis = new Axis();
  #marks = [0];
  #flights = [];
  #stride = 0; // modelled ms a second, with nothing in flight
  #slowest = 0;
  #frame = null;

  /** Take the steps on view, and their axis. The clock keeps its place, and one at the end stays there. */
  load(steps, axis = new Axis()) {
    const atEnd = this.atEnd;
    Object.assign(this, { axis, end: axis.end, moments: steps.flatMap((step) => step.moments) });
    const instants = [
      ...this.moments.flatMap(({ at, ms }) => [at, ms]),
      ...steps.flatMap((step) => step.instants.map(({ ms }) => ms)),
    ];
    this.#marks = [...new Set([0, ...instants.filter((ms) => ms < this.end), this.end])].sort((a, b) => a - b);
    this.#flights = this.moments.filter((moment) => moment.link && moment.ms > moment.start);
    this.#stride = axis.across / SECONDS_IN_ALL;
    this.#slowest = flyingTime(this.#flights) / MOST_SECONDS_IN_FLIGHT;
    this.dispatchEvent(new Event("load"));
    if (atEnd || this.ms >= this.end) this.seek(this.end);
    else this.#show();
  }

  get atEnd() {
    return this.ms >= this.end;
  }

  /** The instant to draw. At the end, all that fades has faded. */
  get instant() {
    return this.atEnd ? Infinity : this.ms;
  }

  /** How long, in modelled time, something that happens in an instant stays on view. */
  get glow() {
    return this.#stride * (this.playing ? GLOW_SECONDS : PAUSED_GLOW_SECONDS);
  }

  seek(ms) {
    cancelAnimationFrame(this.#frame);
    this.playing = false;
    this.ms = Math.max(0, Math.min(this.end, Math.round(ms * 1000) / 1000)); // events have whole microseconds
    this.#show();
  }

  /** Go to the next or the previous event. On from the end is the start again. */
  step(way) {
    const next = way > 0 ? this.#marks.find((ms) => ms > this.ms) : this.#marks.findLast((ms) => ms < this.ms);
    this.seek(next ?? 0);
  }

  toggle() {
    if (this.playing) this.seek(this.ms);
    else this.play(this.atEnd ? 0 : this.ms);
  }

  play(from) {
    this.seek(from);
    if (this.atEnd) return;
    this.playing = true;
    let last = null;
    const tick = (now) => {
      this.#advance(Math.min(0.25, (now - (last ?? now)) / 1000) * this.speed);
      last = now;
      this.playing = !this.atEnd;
      if (this.playing) this.#frame = requestAnimationFrame(tick);
      this.#show();
    };
    this.#frame = requestAnimationFrame(tick);
    this.#show();
  }

  #advance(seconds) {
    while (seconds > 1e-6 && !this.atEnd) {
      let rate = this.#stride;
      let until = this.end;
      for (const { start, ms } of this.#flights) {
        if (ms <= this.ms) continue;
        until = Math.min(until, start > this.ms ? start : ms);
        if (start <= this.ms) rate = Math.min(rate, Math.max(this.#slowest, (ms - start) / SECONDS_A_FLIGHT));
      }
      const { waits } = this.axis;
      const [from, to] = waits.find(([, ends]) => ends > this.ms) ?? [Infinity];
      until = Math.min(until, from > this.ms ? from : to);
      if (from <= this.ms) rate = ((to - from) * Math.max(2, waits.length)) / SECONDS_IN_WAITS;
      const needed = (until - this.ms) / rate;
      this.ms = needed <= seconds ? until : this.ms + rate * seconds;
      seconds -= needed;
    }
  }

  #show() {
    this.dispatchEvent(new Event("time"));
  }
}

/** The modelled time for which at least one message is in flight. */
function flyingTime(flights) {
  let sum = 0;
  let reached = 0;
  for (const { start, ms } of flights.toSorted((a, b) => a.start - b.start)) {
    sum += Math.max(0, ms - Math.max(start, reached));
    reached = Math.max(reached, ms);
  }
  return sum;
}
