format: 1
name: The keys and figures that came with optics and equipment
network: network.yaml
scheme: dedicated
demands: network
optics: estimate
mode: 200G
conversion: free
timing: timing.yaml
process_ms: 0.2
strict: true
steps:
  - cut: fibre:Basel:Zürich
    expect: {lost: 0, avoidable: 0, dark_fibres: ["fibre:Basel:Zürich"], margin_db: "> 0", phases: {detection: 1}}
  - repair: all
    expect: {tables_as_at_start: true}
  - cut: node:Chur
    expect: {survivable: false, avoidable_connections: [], passed: true, degraded: 0, squelched: 0}
  - repair: all
  - flap: disc:9,47.39,5
    expect: {misconnected: 0}
