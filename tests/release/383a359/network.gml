graph [
  name "six cities"
  demands "[{&#34;source&#34;: &#34;Basel&#34;, &#34;target&#34;: &#34;Z&#252;rich&#34;, &#34;channels&#34;: 2, &#34;one_way&#34;: false}, {&#34;source&#34;: &#34;Bern&#34;, &#34;target&#34;: &#34;St. Gallen&#34;, &#34;channels&#34;: 1, &#34;one_way&#34;: false}, {&#34;source&#34;: &#34;Chur&#34;, &#34;target&#34;: &#34;Basel&#34;, &#34;channels&#34;: 1, &#34;one_way&#34;: true}, {&#34;source&#34;: &#34;Luzern&#34;, &#34;target&#34;: &#34;Bern&#34;, &#34;channels&#34;: 1, &#34;one_way&#34;: false}]"
  multigraph 0
  node [
    id 0
    lon 7.59
    lat 47.56
    label "Basel"
    aliases ""
  ]
  node [
    id 1
    lon 8.54
    lat 47.37
    label "Z&#252;rich"
    aliases ""
  ]
  node [
    id 2
    lon 9.38
    lat 47.42
    label "St. Gallen"
    aliases ""
  ]
  node [
    id 3
    lon 9.53
    lat 46.85
    label "Chur"
    aliases ""
  ]
  node [
    id 4
    lon 8.31
    lat 47.05
    label "Luzern"
    aliases ""
  ]
  node [
    id 5
    lon 7.45
    lat 46.95
    label "Bern"
    aliases ""
  ]
  edge [
    source 0
    target 1
    id "Basel-Z&#252;rich"
    km 88.0
  ]
  edge [
    source 1
    target 2
    id "Z&#252;rich-St. Gallen"
    km 83.0
    spans "east duct"
  ]
  edge [
    source 2
    target 3
    id "St. Gallen-Chur"
    km 101.0
  ]
  edge [
    source 3
    target 4
    id "Chur-Luzern"
    km 142.0
  ]
  edge [
    source 4
    target 5
    id "Luzern-Bern"
    km 94.0
  ]
  edge [
    source 5
    target 0
    id "Bern-Basel"
    km 97.0
    channels 80
  ]
  edge [
    source 1
    target 3
    id "Z&#252;rich-Chur"
    km 119.0
    spans "east duct"
  ]
  edge [
    source 0
    target 4
    id "Basel-Luzern"
    km 103.0
  ]
  edge [
    source 5
    target 1
    id "Bern-Z&#252;rich"
    km 126.0
  ]
  edge [
    source 4
    target 2
    id "Luzern-St. Gallen"
    km 137.0
  ]
]
