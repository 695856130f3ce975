# backhoe scenario examples/dead_agent.yaml      Add --attach to run it on the Compose stack.
format: 1
name: A dead agent loses only the traffic that needs it to switch
network: cost239
scheme: method3
steps:
  - stop: Paris
    expect: {lost: 0, tables_as_at_start: true}   # its cross-connects still carry light
  - cut: London:Paris
    expect: {lost: 1, unreachable: [Paris]}
  - start: Paris
    expect: {lost: 0, restored: 1}                # it sees the cut, and catches up
  - repair: London:Paris
    expect: {tables_as_at_start: true}
