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
  - {id: Basel-Zürich, a: Basel, b: Zürich, km: 88.0}
  - {id: "Zürich-St. Gallen", a: Zürich, b: "St. Gallen", km: 83.0, spans: ["east duct"]}
  - {id: "St. Gallen-Chur", a: "St. Gallen", b: Chur, km: 101.0}
  - {id: Chur-Luzern, a: Chur, b: Luzern, km: 142.0}
  - {id: Luzern-Bern, a: Luzern, b: Bern, km: 94.0}
  - {id: Bern-Basel, a: Bern, b: Basel, km: 97.0, channels: 80}
  - {id: Zürich-Chur, a: Zürich, b: Chur, km: 119.0, spans: ["east duct"]}
  - {id: Basel-Luzern, a: Basel, b: Luzern, km: 103.0}
  - {id: Bern-Zürich, a: Bern, b: Zürich, km: 126.0}
  - {id: "Luzern-St. Gallen", a: Luzern, b: "St. Gallen", km: 137.0}
demands:
  - {source: Basel, target: Zürich, channels: 2, one_way: false}
  - {source: Bern, target: "St. Gallen", channels: 1, one_way: false}
  - {source: Chur, target: Basel, channels: 1, one_way: true}
  - {source: Luzern, target: Bern, channels: 1, one_way: false}
