# Written by benchmarks/suite_optima.py.
name: quick
version: 1
summary: Small problems of many kinds, with proved optima; needs no download.
credit: "'wolfepack datasets info NAME' credits each graph."
call_limit: 1000
iterations: 200
seeds: [0, 1, 2]
defaults: {source: proved by SCIP}
problems:
  - label: revenue-florentine
    dataset: florentine-families
    objective: revenue:q=0.7
    upper: 4
    budget: 6
    optimum: 7.26908
  - label: revenue-karate
    dataset: karate-club
    objective: revenue:q=0.7
    upper: 4
    budget: 8
    optimum: 77.56453
  - label: revenue-novel
    dataset: les-miserables
    objective: revenue:q=0.7
    upper: 4
    budget: 6
    optimum: 172.5357
  - label: cut-florentine
    dataset: florentine-families
    objective: max-cut
    constraint: box
    optimum: 17
  - label: cut-karate
    dataset: karate-club
    objective: max-cut
    constraint: box
    optimum: 179
  - label: cut-novel
    dataset: les-miserables
    objective: max-cut
    constraint: box
    optimum: 535
  - label: cut-powerlaw
    dataset: powerlaw:nodes=60,edges=180,seed=1
    objective: max-cut
    constraint: box
    optimum: 138
  - label: facilities-5-of-30
    dataset: random-matrix:rows=30,density=0.2,seed=1
    objective: facility-location
    budget: 5
    optimum: 17.98789
  - label: facilities-8-of-50
    dataset: random-matrix:rows=50,density=0.2,seed=1
    objective: facility-location
    budget: 8
    optimum: 37.48845
  - label: facilities-12-of-70
    dataset: random-matrix:rows=70,density=0.2,seed=1
    objective: facility-location
    budget: 12
    optimum: 57.02042
  - label: softmax-3-of-7a
    dataset: random-kernel:items=7,largest=3,seed=1
    objective: softmax
    source: proved by branch and bound
    budget: 3
    optimum: 2.038195
  - label: softmax-2-of-8a
    dataset: random-kernel:items=8,largest=3,seed=1
    objective: softmax
    source: proved by branch and bound
    budget: 2
    optimum: 1.678487
  - label: softmax-box-14a
    dataset: random-kernel:items=14,largest=2,seed=1
    objective: softmax
    source: proved by branch and bound
    constraint: box
    optimum: 2.129672
  - label: qp-uniform-8x4
    dataset: dr-quadratics/uniform-8x4.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-8x4.csv
    optimum: 1.39141
  - label: qp-uniform-10x15
    dataset: dr-quadratics/uniform-10x15.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-10x15.csv
    optimum: 1.371398
  - label: qp-exponential-10x5
    dataset: dr-quadratics/exponential-10x5.in:format=boxqp
    objective: quadratic:constant=0.0109
    constraint: polytope:file=dr-quadratics/exponential-10x5.csv
    optimum: 0.05431518
