// What the page shows: the server's state, the user's choices, and the data fetched to match both.

import { ask, tell } from "./api.js";
import { Axis } from "./axis.js";
import { Network, Plan } from "./network.js";

const RETRY_MS = 1000;

function indexed(step) {
  const changing = [...step.beams, ...step.outages.flatMap(({ bars }) => bars)].flatMap(([from, to]) => [from, to]);
  const times = new Set([0, ...changing.filter((ms) => ms > 0), ...step.damage.map(({ ms }) => ms)]);
  const lookups = {
    conditions: new Map(step.conditions),
    margins: new Map(step.margins),
    regenerating: new Map(step.regenerating),
    avoidable: new Set(step.avoidable),
    outageOf: new Map(step.outages.flatMap((row, rank) => row.connections.map((id) => [id, { ...row, rank }]))),
    instants: [...times].sort((a, b) => a - b).map((ms) => ({ ms })), // at which the light changes
  };
  return { ...step, ...step.damage.at(-1), ...lookups };
}

export class Store extends EventTarget {
  state = null; // the server's
  away = false;
  scenes = []; // one for each map: the lab's, then that of the alternative beside it

  pinned = null; // the key of a step to stay on; null follows the lab
  beside = null; // an alternative's name
  onAlternative = false; // the side panel speaks of the alternative
  picked = null;
  mode = "cut"; // what a click on the map does: cut, twice, fibre, disc or inspect
  firstCut = null; // under "Two cuts", the item that waits for the second
  gap = 5; // between those two, in ms
  radius = null; // of the next disc; null is the map's suggestion
  cycles = false;
  tab = "log";

  #cache = new Map();
  #loading = false;
  #again = false;

  hear(state) {
    this.away = state === null;
    if (state) {
      // Whatever the lab does next is shown at once, even if an earlier step was on view.
      const moved = state.server !== this.state?.server || state.steps.at(-1)?.key !== this.state.steps.at(-1)?.key;
      if (moved) this.pinned = null;
      this.state = state;
    }
    this.choose({});
  }

  choose(choices) {
    Object.assign(this, choices);
    this.dispatchEvent(new Event("change"));
    if (this.state && !this.away) this.#load();
  }

  pick(item) {
    this.choose(item ? { picked: item, tab: "details" } : { picked: null });
  }

  /** The scene that the side panel describes. */
  get scene() {
    return (this.onAlternative && this.scenes[1]?.step && this.scenes[1]) || this.scenes[0];
  }

  /** A saved log opens on its first cut, and a running lab on the present. */
  get summary() {
    const steps = this.state?.steps ?? [];
    const first = this.state?.live ? null : steps.find((step) => step.action === "cut" || step.action === "play");
    return steps.find((step) => step.key === this.pinned) ?? first ?? steps.at(-1);
  }

  get cutting() {
    return Boolean(this.state?.live) && this.mode !== "inspect";
  }

  /** Cut an item, or mend whatever keeps it down. */
  toggle(item) {
    return this.command(this.scene.network.toggling(item, this.state.faults));
  }

  /** Hold one item until a second is given, and then cut the two with a gap between them. */
  cutTwice(item) {
    if (!this.firstCut) return this.choose({ firstCut: item });
    const targets = [this.firstCut, item].map(({ kind, id }) => `${kind}:${id}`);
    return this.command({ action: "cut", targets, gap_ms: this.gap });
  }

  command(command) {
    this.choose({ pinned: null, firstCut: null });
    return this.attempt(tell("command", command));
  }

  async attempt(request) {
    try {
      return await request;
    } catch (error) {
      const detail = error.status ? error.message : "the dashboard's server does not answer.";
      this.dispatchEvent(new CustomEvent("trouble", { detail }));
      return null;
    }
  }

  /** One load at a time, and one more if anything changed meanwhile, so that the last word is always the latest. */
  async #load() {
    this.#again = true;
    if (this.#loading) return;
    this.#loading = true;
    while (this.#again) {
      this.#again = false;
      const used = new Map();
      try {
        const scenes = await this.#scenes(used);
        this.#cache = used;
        this.scenes = scenes;
        this.dispatchEvent(new Event("change"));
      } catch (error) {
        // A step that has gone comes with a new state. A request that was lost on the way must be made again.
        if (!error.status) setTimeout(() => this.choose({}), RETRY_MS);
        else if (error.status !== 410) this.dispatchEvent(new CustomEvent("trouble", { detail: error.message }));
      }
    }
    this.#loading = false;
  }

  async #scenes(used) {
    const { state, summary, picked } = this;
    if (!summary) return [];
    const fetched = (what, version, query, make = (data) => data) => {
      const key = JSON.stringify([state.server, what, version]);
      used.set(key, used.get(key) ?? this.#cache.get(key) ?? ask(what, { step: summary.key, ...query }).then(make));
      return used.get(key);
    };
    const network = await fetched("map", state.network, {}, (map) => new Network(map));

    const sceneOf = async (alternative, own) => {
      const scene = { network, alternative, key: summary.key, summary: own };
      if (!own) return scene;
      const query = { rival: alternative?.name };
      scene.step = await fetched("step", own.version, query, indexed);
      scene.plan = await fetched("plan", scene.step.plan, query, (plan) => new Plan(plan, network));
      scene.picked = picked && scene.plan.has(picked) ? picked : null;
      const more = { connection: "path", node: "table" }[scene.picked?.kind];
      if (more) scene[more] = await fetched(more, [own.version, picked.id], { ...query, id: picked.id });
      return scene;
    };
    const alternative = state.rivals.find(({ name }) => name === this.beside);
    const twin = alternative?.steps.find(({ key }) => key === summary.key);
    const both = { rival: twin && alternative.name };
    const [axis, ...scenes] = await Promise.all([
      fetched("axis", [summary.version, twin?.version], both, (laidOut) => new Axis(laidOut)),
      sceneOf(null, summary),
      ...(alternative ? [sceneOf(alternative, twin)] : []),
    ]);
    return scenes.map((scene) => ({ ...scene, axis }));
  }
}
