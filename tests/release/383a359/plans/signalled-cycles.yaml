format: 1
scheme: sppp
options: {signalling: true}
seed: 0
working: 12
spare: 56
optimal: false
bound: null
notes: []
signalling: true
splice: false
prune: true
reactive: false
links:
  - {id: Basel-Zürich, a: Basel, b: Zürich, working: 5, spare: 10, backups: [[Bern-Basel, Bern-Zürich], [Basel-Luzern, "Luzern-St. Gallen", "Zürich-St. Gallen"], [Basel-Luzern, "Luzern-St. Gallen", "St. Gallen-Chur", Zürich-Chur]]}
  - {id: "Zürich-St. Gallen", a: Zürich, b: "St. Gallen", working: 2, spare: 7, backups: [[Basel-Zürich, Basel-Luzern, "Luzern-St. Gallen"], [Bern-Zürich, Luzern-Bern, Chur-Luzern, "St. Gallen-Chur"]]}
  - {id: "St. Gallen-Chur", a: "St. Gallen", b: Chur, working: 0, spare: 3, backups: []}
  - {id: Chur-Luzern, a: Chur, b: Luzern, working: 0, spare: 2, backups: []}
  - {id: Luzern-Bern, a: Luzern, b: Bern, working: 2, spare: 5, backups: [[Basel-Luzern, Bern-Basel], ["Luzern-St. Gallen", "Zürich-St. Gallen", Bern-Zürich], [Chur-Luzern, "St. Gallen-Chur", "Zürich-St. Gallen", Bern-Zürich]]}
  - {id: Bern-Basel, a: Bern, b: Basel, working: 0, spare: 7, backups: []}
  - {id: Zürich-Chur, a: Zürich, b: Chur, working: 1, spare: 1, backups: [[Bern-Zürich, Luzern-Bern, Chur-Luzern], [Basel-Zürich, Basel-Luzern, "Luzern-St. Gallen", "St. Gallen-Chur"]]}
  - {id: Basel-Luzern, a: Basel, b: Luzern, working: 0, spare: 7, backups: []}
  - {id: Bern-Zürich, a: Bern, b: Zürich, working: 2, spare: 8, backups: [[Bern-Basel, Basel-Zürich], [Luzern-Bern, "Luzern-St. Gallen", "Zürich-St. Gallen"], [Luzern-Bern, Chur-Luzern, "St. Gallen-Chur", "Zürich-St. Gallen"]]}
  - {id: "Luzern-St. Gallen", a: Luzern, b: "St. Gallen", working: 0, spare: 6, backups: []}
cycles:
  - {links: [Basel-Zürich, Bern-Basel, Bern-Zürich], copies: 2, one_way: false, start: Zürich, members: [{id: c1, rank: 0}, {id: c5, rank: 4}, {id: c3, rank: 2, reverse: true, shift: 2}, {id: c7, rank: 6, reverse: true, shift: 2}]}
  - {links: [Basel-Zürich, Bern-Zürich, Bern-Basel], copies: 1, one_way: true, start: Basel, members: [{id: c13, rank: 12}]}
  - {links: [Basel-Luzern, "Luzern-St. Gallen", "Zürich-St. Gallen", Basel-Zürich], copies: 2, one_way: false, start: Basel, members: [{id: c2, rank: 1}, {id: c6, rank: 5}, {id: c4, rank: 3, reverse: true, shift: 3}, {id: c8, rank: 7, reverse: true, shift: 3}]}
  - {links: [Bern-Zürich, Luzern-Bern, "Luzern-St. Gallen", "Zürich-St. Gallen"], copies: 1, one_way: true, start: Zürich, members: [{id: c9, rank: 8}]}
  - {links: [Bern-Zürich, Luzern-Bern, Chur-Luzern, "St. Gallen-Chur", "Zürich-St. Gallen"], copies: 1, one_way: false, start: Zürich, members: [{id: c10, rank: 9}, {id: c11, rank: 10, reverse: true, shift: 4}]}
  - {links: [Basel-Luzern, Basel-Zürich, Zürich-Chur, "St. Gallen-Chur", "Luzern-St. Gallen"], copies: 1, one_way: true, start: Luzern, members: [{id: c12, rank: 11}]}
  - {links: [Basel-Luzern, Bern-Basel, Luzern-Bern], copies: 1, one_way: false, start: Luzern, members: [{id: c14, rank: 13}, {id: c15, rank: 14, reverse: true, shift: 2}]}
connections:
  - {id: c1.1, source: Basel, target: Zürich, route: [Basel-Zürich], backup: null, demand: c1}
  - {id: c1.2, source: Basel, target: Zürich, route: [Basel-Zürich], backup: null, demand: c1}
  - {id: c2, source: Bern, target: "St. Gallen", route: [Bern-Zürich, "Zürich-St. Gallen"], backup: null}
  - {id: c3, source: Chur, target: Basel, route: [Zürich-Chur, Basel-Zürich], backup: null, one_way: true}
  - {id: c4, source: Luzern, target: Bern, route: [Luzern-Bern], backup: null}
unprotected: []
rejected: []
covers:
  - {connection: c1.1, link: Basel-Zürich, head: Basel, segments: [{cycle: c1, start: 1, hops: 2}, {cycle: c2, start: 0, hops: 3}]}
  - {connection: c1.1, link: Basel-Zürich, head: Zürich, segments: [{cycle: c3, start: 1, hops: 2}, {cycle: c4, start: 2, hops: 3}]}
  - {connection: c1.2, link: Basel-Zürich, head: Basel, segments: [{cycle: c5, start: 1, hops: 2}, {cycle: c6, start: 0, hops: 3}]}
  - {connection: c1.2, link: Basel-Zürich, head: Zürich, segments: [{cycle: c7, start: 1, hops: 2}, {cycle: c8, start: 2, hops: 3}]}
  - {connection: c2, link: Bern-Zürich, head: Bern, segments: [{cycle: c7, start: 2, hops: 2}, {cycle: c9, start: 1, hops: 3}]}
  - {connection: c2, link: "Zürich-St. Gallen", head: Zürich, segments: [{cycle: c6, start: 3, hops: 3}, {cycle: c10, start: 0, hops: 4}]}
  - {connection: c2, link: "Zürich-St. Gallen", head: "St. Gallen", segments: [{cycle: c8, start: 3, hops: 3}, {cycle: c11, start: 2, hops: 4}]}
  - {connection: c2, link: Bern-Zürich, head: Zürich, segments: [{cycle: c5, start: 0, hops: 2}, {cycle: c11, start: 1, hops: 4}]}
  - {connection: c3, link: Zürich-Chur, head: Chur, segments: [{cycle: c11, start: 3, hops: 3}, {cycle: c12, start: 3, hops: 4}]}
  - {connection: c3, link: Basel-Zürich, head: Zürich, segments: [{cycle: c13, start: 1, hops: 2}, {cycle: c12, start: 2, hops: 4}]}
  - {connection: c4, link: Luzern-Bern, head: Luzern, segments: [{cycle: c14, start: 0, hops: 2}, {cycle: c9, start: 2, hops: 3}]}
  - {connection: c4, link: Luzern-Bern, head: Bern, segments: [{cycle: c15, start: 2, hops: 2}, {cycle: c11, start: 0, hops: 4}]}
network:
  format: 1
  name: "six cities"
  nodes:
    - {id: Basel, lon: 7.59, lat: 47.56}
    - {id: Zürich, lon: 8.54, lat: 47.37}
    - {id: "St. Gallen", lon: 9.38, lat: 47.42}
    - {id: Chur, lon: 9.53, lat: 46.85}
    - {id: Luzern, lon: 8.31, lat: 47.05}
    - {id: Bern, lon: 7.45, lat: 46.95}
  links:
    - {id: Basel-Zürich, a: Basel, b: Zürich, km: 88.0, spans: [Basel-Zürich]}
    - {id: "Zürich-St. Gallen", a: Zürich, b: "St. Gallen", km: 83.0, spans: ["east duct"]}
    - {id: "St. Gallen-Chur", a: "St. Gallen", b: Chur, km: 101.0, spans: ["St. Gallen-Chur"]}
    - {id: Chur-Luzern, a: Chur, b: Luzern, km: 142.0, spans: [Chur-Luzern]}
    - {id: Luzern-Bern, a: Luzern, b: Bern, km: 94.0, spans: [Luzern-Bern]}
    - {id: Bern-Basel, a: Bern, b: Basel, km: 97.0, channels: 80, spans: [Bern-Basel]}
    - {id: Zürich-Chur, a: Zürich, b: Chur, km: 119.0, spans: ["east duct"]}
    - {id: Basel-Luzern, a: Basel, b: Luzern, km: 103.0, spans: [Basel-Luzern]}
    - {id: Bern-Zürich, a: Bern, b: Zürich, km: 126.0, spans: [Bern-Zürich]}
    - {id: "Luzern-St. Gallen", a: Luzern, b: "St. Gallen", km: 137.0, spans: ["Luzern-St. Gallen"]}
  demands:
    - {source: Basel, target: Zürich, channels: 2, one_way: false}
    - {source: Bern, target: "St. Gallen", channels: 1, one_way: false}
    - {source: Chur, target: Basel, channels: 1, one_way: true}
    - {source: Luzern, target: Bern, channels: 1, one_way: false}
  bridges: 0
  two_link_cuts: 0
