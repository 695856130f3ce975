# backhoe scenario examples/overlapping_cuts.yaml
format: 1
name: A hold-off rides out a glitch, and Method III survives a cut in the middle of a recovery
network: cost239
scheme: method3
hold_off_ms: 100
steps:
  - cut: London:Paris
  - repair: London:Paris
    after_ms: 20                                  # within the hold-off, so no node switches
    expect: {cross_connects: 0, outage_ms: "< 25"}
  - cut: London:Paris
  - cut: London:Brussels                          # on the first cut's backup, while that is being set up
    after_ms: 115
    expect: {lost: 0, misconnected: 0, outage_ms: "< 300"}
  - repair: all
    expect: {tables_as_at_start: true}
