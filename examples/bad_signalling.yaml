# backhoe scenario examples/bad_signalling.yaml
format: 1
name: Shared path protection shrugs off late and repeated signalling, but not lost signalling
network: cost239
scheme: shared-path
steps:
  - interfere: {repeat: 0.5, reorder: 0.5, delay_ms: 20, seed: 1}
  - flap: London:Paris
    expect: {lost: 0, recovery_ms: "> 50"}
  - interfere: {drop: 1}
  - cut: London:Paris
    expect: {lost: 1, misconnected: 0}
  - interfere: off                                # the nodes say everything again
    expect: {lost: 0}
