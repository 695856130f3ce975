# A p-cycle, link detours and a 1+1 connection in one plan. Each recovers by its own rules.
#
#   backhoe sweep examples/mixed_plan.yaml --check
network:
  links: [[A, B], [B, C], [C, D], [D, A], [A, C], [D, E], [E, F], [F, D], [B, G], [G, C]]
connections:
  - {id: on-cycle, source: A, target: C}
  - {id: detoured, source: D, target: E}
  - {id: one-plus-one, source: B, target: G, backup: [B, C, G], dedicated: true}
cycles:
  - {nodes: [A, B, C, D]}
protections:
  - {stretch: [D, E], routes: [[D, F, E]]}
