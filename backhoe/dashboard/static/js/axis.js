// The time axis that the server has laid out. A share is a place on it, from 0 to 1.

export class Axis {
  constructor({ knots = [[0, 0], [0, 1]], waits = [], ticks = [], ms_across: across = 0 } = {}) {
    Object.assign(this, { knots, waits, ticks, across, end: knots.at(-1)[0] });
  }

  /** The place of a time. One before the step is at the start, and null is at the end. */
  share(ms) {
    return ms === null ? 1 : ms <= 0 ? 0 : this.#across(ms, 0, 1);
  }

  time(share) {
    return this.#across(share, 1, 0);
  }

  #across(value, from, to) {
    const after = this.knots.findIndex((knot) => knot[from] > value);
    if (after < 1) return this.knots.at(after)[to];
    const [left, right] = [this.knots[after - 1], this.knots[after]];
    return left[to] + ((right[to] - left[to]) * (value - left[from])) / (right[from] - left[from]);
  }
}
