# backhoe scenario examples/two_cuts.yaml        Add --attach to run it on the Compose stack.
format: 1
name: Method III survives two cuts with no controller and no signalling
network: cost239
scheme: method3
steps:
  - stop: controller
  - signalling: off
  - cut: London:Paris
    expect: {lost: 0, messages.signalling: 0, recovery_ms: "< 50"}
  - cut: London:Brussels
    expect: {lost: 0, misconnected: 0, controller_unreachable: true}
  - flap: Berlin:Prague
    times: 3
    expect: {misconnected: 0}
  - repair: all
    expect: {lost: 0, tables_as_at_start: true}
