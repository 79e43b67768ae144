# Section 9.2: softmax extensions of random kernels, with a budget of half the items.
# The seeds, the iterations, L and C are our choices.
name: paper-figure-6
objective: softmax
dataset: {name: random-kernel, items: [50, 130, 210]}
budget: 50%
seed: [0, 1, 2]
iterations: 100
solver:
  - shrunken-fw
  - two-phase
  - {name: pga, step: lipschitz, lipschitz: [0.1, 10, 1000]}
  - {name: pga, step: sqrt, scale: [0.001, 0.1, 10]}
