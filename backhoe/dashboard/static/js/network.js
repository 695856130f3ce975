// The network and the plan, indexed. An item is {kind, id}, where kind is link, span, node, connection or cycle.
// One direction of a link is {kind: "fibre", id, from}, with the id of its link.

const index = (list) => new Map(list.map((entry) => [entry.id, entry]));

export const same = (one, other) => Boolean(one && other) && one.kind === other.kind && one.id === other.id;

export class Network {
  constructor(map) {
    Object.assign(this, { name: map.name, land: map.land, discs: map.discs, requiredDb: map.required_db });
    this.nodes = index(map.nodes.map((node) => ({ ...node, links: [] })));
    this.links = index(map.links);
    this.spans = index(map.spans);
    this.sharedSpans = map.spans.filter((span) => span.links.length > 1);
    const between = new Map();
    for (const link of map.links) {
      this.nodes.get(link.a).links.push(link.id);
      this.nodes.get(link.b).links.push(link.id);
      const ends = JSON.stringify([link.a, link.b].sort());
      if (!between.has(ends)) between.set(ends, []);
      link.parallel = between.get(ends);
      link.parallel.push(link.id);
    }
  }

  far(id, node) {
    const link = this.links.get(id);
    return link.a === node ? link.b : link.a;
  }

  /** A route as fibres: [link, the node that it leaves]. */
  fibres(start, route) {
    return route.map((id) => {
      const fibre = [id, start];
      start = this.far(id, start);
      return fibre;
    });
  }

  nodesAlong(fibres) {
    return fibres.length ? [fibres[0][1], ...fibres.map(([id, from]) => this.far(id, from))] : [];
  }

  linksOf({ kind, id }) {
    if (kind === "link" || kind === "fibre") return [id];
    return (kind === "span" ? this.spans : this.nodes).get(id)?.links ?? [];
  }

  /** The cuts that keep an item down. A link can be down through a fibre, a span, a node or a disc. */
  cutsOf(item, faults) {
    if (item.kind === "fibre") {
      return faults.filter(({ links, fibre }) => links.includes(item.id) && (!fibre || fibre[1] === item.from));
    }
    return faults.filter((fault) => same(fault, item) || (item.kind === "link" && fault.links.includes(item.id)));
  }

  /** The command that cuts an item, or that mends whatever keeps it down. */
  toggling(item, faults) {
    const own = item.kind === "fibre" ? `fibre:link:${item.id}:${item.from}` : `${item.kind}:${item.id}`;
    // One fibre of a link that was cut whole can be mended by itself.
    const mending = this.cutsOf(item, faults).map(({ kind, target }) => (kind === "link" ? own : target));
    return mending.length ? { action: "repair", targets: [...new Set(mending)] } : { action: "cut", targets: [own] };
  }

  title({ kind, id, from }) {
    if (kind === "fibre") return `${from} → ${this.far(id, from)}`;
    const link = kind === "link" && this.links.get(id);
    if (link) return `${link.a} – ${link.b}${link.parallel.length > 1 ? ` (${id})` : ""}`;
    return kind === "cycle" ? `${id + 1}` : id;
  }
}

export class Plan {
  constructor(plan, network) {
    Object.assign(this, plan, { network, links: index(plan.links), connections: index(plan.connections) });
    this.regenerators = new Map(plan.regenerators);
    for (const link of plan.links) link.connections = [];
    for (const connection of plan.connections) {
      for (const id of connection.route) this.links.get(id).connections.push(connection);
    }
  }

  /** What stands behind a link: its own backups, or else those of the connections that it carries. */
  backupsOf(id) {
    const link = this.links.get(id);
    if (link.detours.length) return link.detours.map(([head, route]) => ({ fibres: this.network.fibres(head, route) }));
    return link.connections
      .filter((connection) => connection.backups.length)
      .map((connection) => ({ connection, fibres: this.network.fibres(connection.source, connection.backups[0]) }));
  }

  cycleFibres(at) {
    return this.network.fibres(this.cycles[at].start, this.cycles[at].links);
  }

  has({ kind, id }) {
    const { nodes, links, spans } = this.network;
    if (kind === "cycle") return id < this.cycles.length;
    return { node: nodes, link: links, span: spans, connection: this.connections }[kind].has(id);
  }
}
