format: 2
scheme: shared-path
options: {disjoint: span, mas: null, reprovision: none, policy: mv, restore: false, revertive: true, time_limit: 10.0, hop_km: null, routes: null, metric: hops, routing: shortest, radius: null, variant: backhoe}
seed: 0
working: 12
spare: 16
optimal: false
bound: 12
notes: []
signalling: true
splice: false
prune: true
reactive: false
links:
  - {id: Basel-Zürich, a: Basel, b: Zürich, working: 5, spare: 0, backups: [], gsnr_db: 28.149}
  - {id: "Zürich-St. Gallen", a: Zürich, b: "St. Gallen", working: 2, spare: 0, backups: [], gsnr_db: 28.395}
  - {id: "St. Gallen-Chur", a: "St. Gallen", b: Chur, working: 0, spare: 0, backups: [], gsnr_db: 27.219}
  - {id: Chur-Luzern, a: Chur, b: Luzern, working: 0, spare: 1, backups: [], split: [1, 0], gsnr_db: 25.73}
  - {id: Luzern-Bern, a: Luzern, b: Bern, working: 2, spare: 0, backups: [], gsnr_db: 27.612}
  - {id: Bern-Basel, a: Bern, b: Basel, working: 0, spare: 6, backups: [], gsnr_db: 27.441}
  - {id: Zürich-Chur, a: Zürich, b: Chur, working: 1, spare: 0, backups: [], gsnr_db: 25.831}
  - {id: Basel-Luzern, a: Basel, b: Luzern, working: 0, spare: 3, backups: [], split: [1, 2], gsnr_db: 27.091}
  - {id: Bern-Zürich, a: Bern, b: Zürich, working: 2, spare: 4, backups: [], gsnr_db: 25.171}
  - {id: "Luzern-St. Gallen", a: Luzern, b: "St. Gallen", working: 0, spare: 2, backups: [], gsnr_db: 26.313}
cycles: []
connections:
  - {id: c1.1, source: Basel, target: Zürich, route: [Basel-Zürich], backup: [Bern-Basel, Bern-Zürich], demand: c1, gsnr_db: 27.472}
  - {id: c1.2, source: Basel, target: Zürich, route: [Basel-Zürich], backup: [Bern-Basel, Bern-Zürich], demand: c1, gsnr_db: 27.472}
  - {id: c2, source: Bern, target: "St. Gallen", route: [Bern-Zürich, "Zürich-St. Gallen"], backup: [Bern-Basel, Basel-Luzern, "Luzern-St. Gallen"], gsnr_db: 23.227}
  - {id: c3, source: Chur, target: Basel, route: [Zürich-Chur, Basel-Zürich], backup: [Chur-Luzern, Basel-Luzern], one_way: true, gsnr_db: 23.554}
  - {id: c4, source: Luzern, target: Bern, route: [Luzern-Bern], backup: [Basel-Luzern, Bern-Basel], gsnr_db: 27.008}
unprotected: []
rejected: []
covers: []
lighting:
  fixed:
    - {role: working, owner: c1.1, fibres: [{link: Basel-Zürich, head: Basel, channel: 1}, {link: Basel-Zürich, head: Zürich, channel: 2}]}
    - {role: working, owner: c1.2, fibres: [{link: Basel-Zürich, head: Basel, channel: 0}, {link: Basel-Zürich, head: Zürich, channel: 1}]}
    - {role: working, owner: c2, fibres: [{link: Bern-Zürich, head: Bern, channel: 0}, {link: Bern-Zürich, head: Zürich, channel: 0}, {link: "Zürich-St. Gallen", head: "St. Gallen", channel: 0}, {link: "Zürich-St. Gallen", head: Zürich, channel: 0}]}
    - {role: working, owner: c3, fibres: [{link: Basel-Zürich, head: Zürich, channel: 0}, {link: Zürich-Chur, head: Chur, channel: 0}]}
    - {role: working, owner: c4, fibres: [{link: Luzern-Bern, head: Bern, channel: 0}, {link: Luzern-Bern, head: Luzern, channel: 0}]}
  detours:
    - {connection: c1.1, head: Basel, stretch: [Basel-Zürich], channel: 1}
    - {connection: c1.1, head: Zürich, stretch: [Basel-Zürich], channel: 1}
    - {connection: c1.2, head: Basel, stretch: [Basel-Zürich], channel: 2}
    - {connection: c1.2, head: Zürich, stretch: [Basel-Zürich], channel: 2}
    - {connection: c2, head: Bern, stretch: [Bern-Zürich, "Zürich-St. Gallen"], channel: 0}
    - {connection: c2, head: "St. Gallen", stretch: ["Zürich-St. Gallen", Bern-Zürich], channel: 0}
    - {connection: c3, head: Chur, stretch: [Zürich-Chur, Basel-Zürich], channel: 1}
    - {connection: c4, head: Bern, stretch: [Luzern-Bern], channel: 0}
    - {connection: c4, head: Luzern, stretch: [Luzern-Bern], channel: 0}
  fibres:
    - {link: Basel-Luzern, head: Basel, pool: [0]}
    - {link: Basel-Luzern, head: Luzern, pool: [0, 1]}
    - {link: Bern-Basel, head: Basel, pool: [0, 1, 2]}
    - {link: Bern-Basel, head: Bern, pool: [0, 1, 2]}
    - {link: Bern-Zürich, head: Bern, pool: [1, 2]}
    - {link: Bern-Zürich, head: Zürich, pool: [1, 2]}
    - {link: Chur-Luzern, head: Chur, pool: [1]}
    - {link: "Luzern-St. Gallen", head: Luzern, pool: [0]}
    - {link: "Luzern-St. Gallen", head: "St. Gallen", pool: [0]}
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
  optics: {source: estimate, mode: "200G", conversion: regenerator, gsnr_db: {Basel-Zürich: 28.149, "Zürich-St. Gallen": 28.395, "St. Gallen-Chur": 27.219, Chur-Luzern: 25.73, Luzern-Bern: 27.612, Bern-Basel: 27.441, Zürich-Chur: 25.831, Basel-Luzern: 27.091, Bern-Zürich: 25.171, "Luzern-St. Gallen": 26.313}}
  bridges: 0
  two_link_cuts: 0
gap: 0.25
regenerators: 0
regenerator_sites: {}
versions: {python: "3.11.7", ortools: "9.15.6755"}
