# Section 9.3, Figures 7 and 8: revenue on five users of Reality Mining. The catalog brings the
# paper's q, box and budget. L and C are our choices.
name: paper-figure-7
objective: revenue
dataset: reality-mining-subgraph
iterations: 20
solver:
  - shrunken-fw
  - two-phase
  - {name: pga, step: lipschitz, lipschitz: [10, 1000, 100000]}
  - {name: pga, step: sqrt, scale: [0.00001, 0.001, 0.1]}
