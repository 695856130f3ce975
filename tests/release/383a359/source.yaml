name: six cities
nodes:
  - {id: Basel, lon: 7.59, lat: 47.56}
  - {id: Zürich, lon: 8.54, lat: 47.37}
  - {id: St. Gallen, lon: 9.38, lat: 47.42}
  - {id: Chur, lon: 9.53, lat: 46.85}
  - {id: Luzern, lon: 8.31, lat: 47.05}
  - {id: Bern, lon: 7.45, lat: 46.95}
links:
  - {a: Basel, b: Zürich, km: 88}
  - {a: Zürich, b: St. Gallen, km: 83, spans: [east duct]}
  - {a: St. Gallen, b: Chur, km: 101}
  - {a: Chur, b: Luzern, km: 142}
  - {a: Luzern, b: Bern, km: 94}
  - {a: Bern, b: Basel, km: 97, channels: 80}
  - {a: Zürich, b: Chur, km: 119, spans: [east duct]}
  - {a: Basel, b: Luzern, km: 103}
  - {a: Bern, b: Zürich, km: 126}
  - {a: Luzern, b: St. Gallen, km: 137}
demands:
  - {source: Basel, target: Zürich, channels: 2}
  - {source: Bern, target: St. Gallen}
  - {source: Chur, target: Basel, one_way: true}
  - {source: Luzern, target: Bern}
