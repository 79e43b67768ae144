# The graph of Table 3 that Figure 9 leaves out. Its edges are far heavier than the others', so its
# L and C are those of Figure 7.
name: paper-table-3
objective: revenue
dataset: reality-mining
iterations: 100
solver:
  - shrunken-fw
  - two-phase
  - {name: pga, step: lipschitz, lipschitz: [10, 1000, 100000]}
  - {name: pga, step: sqrt, scale: [0.00001, 0.001, 0.1]}
