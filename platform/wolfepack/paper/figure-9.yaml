# Section 9.3: revenue on four graphs of Table 3, whose q, box and budget the catalog brings.
# The iterations, L and C are our choices.
name: paper-figure-9
objective: revenue
dataset: [residence-hall, infectious, rovira-email, ego-facebook]
iterations: 100
solver:
  - shrunken-fw
  - two-phase
  - {name: pga, step: lipschitz, lipschitz: [0.1, 1, 10, 100]}
  - {name: pga, step: sqrt, scale: [0.1, 1, 10, 100]}
