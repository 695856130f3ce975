format: 1
scheme: method3
options: {planner: shortest, prune: false}
seed: 0
working: 12
spare: 34
optimal: false
bound: null
notes: []
signalling: false
splice: true
prune: false
reactive: false
links:
  - {id: Basel-Zürich, a: Basel, b: Zürich, working: 5, spare: 4, backups: [[Bern-Basel, Bern-Zürich]]}
  - {id: "Zürich-St. Gallen", a: Zürich, b: "St. Gallen", working: 2, spare: 0, backups: [[Basel-Zürich, Basel-Luzern, "Luzern-St. Gallen"]]}
  - {id: "St. Gallen-Chur", a: "St. Gallen", b: Chur, working: 0, spare: 2, backups: [["Zürich-St. Gallen", Zürich-Chur]]}
  - {id: Chur-Luzern, a: Chur, b: Luzern, working: 0, spare: 2, backups: [["St. Gallen-Chur", "Luzern-St. Gallen"]]}
  - {id: Luzern-Bern, a: Luzern, b: Bern, working: 2, spare: 5, backups: [[Basel-Luzern, Bern-Basel]], split: [2, 3]}
  - {id: Bern-Basel, a: Bern, b: Basel, working: 0, spare: 7, backups: [[Luzern-Bern, Basel-Luzern]], split: [4, 3]}
  - {id: Zürich-Chur, a: Zürich, b: Chur, working: 1, spare: 0, backups: [[Basel-Zürich, Basel-Luzern, Chur-Luzern]]}
  - {id: Basel-Luzern, a: Basel, b: Luzern, working: 0, spare: 5, backups: [[Bern-Basel, Luzern-Bern]], split: [2, 3]}
  - {id: Bern-Zürich, a: Bern, b: Zürich, working: 2, spare: 7, backups: [[Bern-Basel, Basel-Zürich]], split: [3, 4]}
  - {id: "Luzern-St. Gallen", a: Luzern, b: "St. Gallen", working: 0, spare: 2, backups: [[Chur-Luzern, "St. Gallen-Chur"]]}
cycles: []
connections:
  - {id: c1.1, source: Basel, target: Zürich, route: [Basel-Zürich], backup: null, demand: c1}
  - {id: c1.2, source: Basel, target: Zürich, route: [Basel-Zürich], backup: null, demand: c1}
  - {id: c2, source: Bern, target: "St. Gallen", route: [Bern-Zürich, "Zürich-St. Gallen"], backup: null}
  - {id: c3, source: Chur, target: Basel, route: [Zürich-Chur, Basel-Zürich], backup: null, one_way: true}
  - {id: c4, source: Luzern, target: Bern, route: [Luzern-Bern], backup: null}
unprotected: []
rejected: []
covers: []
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
