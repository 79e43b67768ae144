# Written by benchmarks/suite_optima.py.
name: softmax
version: 1
summary: Softmax extensions of random determinantal point processes, on a box and with a budget.
credit: The extension is that of J. Gillenwater, A. Kulesza and B. Taskar, NIPS 2012.
call_limit: 1000
iterations: 200
seeds: [0, 1, 2]
defaults: {objective: softmax, source: proved by branch and bound}
problems:
  - label: 2-of-6a
    dataset: random-kernel:items=6,largest=3,seed=1
    budget: 2
    optimum: 1.436768
  - label: 2-of-6b
    dataset: random-kernel:items=6,largest=3,seed=2
    budget: 2
    optimum: 1.778319
  - label: 3-of-7a
    dataset: random-kernel:items=7,largest=3,seed=1
    budget: 3
    optimum: 2.038195
  - label: 3-of-7b
    dataset: random-kernel:items=7,largest=3,seed=2
    budget: 3
    optimum: 2.513165
  - label: 2-of-8a
    dataset: random-kernel:items=8,largest=3,seed=1
    budget: 2
    optimum: 1.678487
  - label: 2-of-8b
    dataset: random-kernel:items=8,largest=3,seed=2
    budget: 2
    optimum: 1.624236
  - label: box-12a
    dataset: random-kernel:items=12,largest=2,seed=1
    constraint: box
    optimum: 0.6590511
  - label: box-12b
    dataset: random-kernel:items=12,largest=2,seed=2
    constraint: box
    optimum: 0.8936319
  - label: box-14a
    dataset: random-kernel:items=14,largest=2,seed=1
    constraint: box
    optimum: 2.129672
  - label: box-14b
    dataset: random-kernel:items=14,largest=2,seed=2
    constraint: box
    optimum: 1.125226
  - label: box-16a
    dataset: random-kernel:items=16,largest=2,seed=1
    constraint: box
    optimum: 0.6670413
  - label: box-16b
    dataset: random-kernel:items=16,largest=2,seed=2
    constraint: box
    optimum: 0.2573246
