network: {links: [[A, B], [B, C], [C, D], [D, A], [A, C]]}
cycles:
  - {nodes: [A, B, C, D], copies: 1}
