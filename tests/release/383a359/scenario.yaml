format: 1
name: Every kind of step and of expectation
network: network.yaml
scheme: method3
set: {planner: negotiated}
demands: network
seed: 1
steps:
  - cut: [Basel:Zürich, link:Luzern-Bern]
    expect: {lost: 0, restored: ">= 3", recovery_ms: "< 100", messages.signalling: 0, survivable: true, passed: true}
  - repair: Basel:Zürich
    expect: {down: [Luzern-Bern], lost_connections: [], messages: {inband: "> 0"}}
  - repair: all
    expect: {tables_as_at_start: true}
  - flap: span:east duct
    times: 2
    expect: {misconnected: 0}
  - signalling: off
  - interfere: {drop: 0.5, repeat: 0.1, reorder: 0.1, delay_ms: 2, seed: 1}
  - stop: controller
  - stop: Zürich
  - cut: Basel:Zürich
    expect: {lost: "!= 0", unreachable: [Zürich], controller_unreachable: true}
  - start: Zürich
    expect: {lost: 0}
  - start: controller
  - interfere: off
  - repair: all
    expect: {tables_as_at_start: true}
