# Written by benchmarks/suite_optima.py.
name: dr-quadratics
version: 1
summary: Random non-monotone DR-submodular quadratics under several linear constraints.
credit: >-
  Drawn as in A. Bian, K. Levy, A. Krause and J. Buhmann, "Continuous DR-submodular Maximization:
  Structure and Algorithms", NIPS 2017, with each variable rescaled to the range from 0 to 1.
call_limit: 1000
iterations: 200
seeds: [0, 1, 2]
defaults: {source: proved by SCIP}
problems:
  - label: uniform-8x4
    dataset: dr-quadratics/uniform-8x4.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-8x4.csv
    optimum: 1.39141
  - label: uniform-8x8
    dataset: dr-quadratics/uniform-8x8.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-8x8.csv
    optimum: 1.163976
  - label: uniform-8x12
    dataset: dr-quadratics/uniform-8x12.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-8x12.csv
    optimum: 1.19078
  - label: uniform-10x5
    dataset: dr-quadratics/uniform-10x5.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-10x5.csv
    optimum: 1.674449
  - label: uniform-10x10
    dataset: dr-quadratics/uniform-10x10.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-10x10.csv
    optimum: 1.640605
  - label: uniform-10x15
    dataset: dr-quadratics/uniform-10x15.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-10x15.csv
    optimum: 1.371398
  - label: uniform-12x6
    dataset: dr-quadratics/uniform-12x6.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-12x6.csv
    optimum: 2.424304
  - label: uniform-12x12
    dataset: dr-quadratics/uniform-12x12.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-12x12.csv
    optimum: 1.770868
  - label: uniform-12x18
    dataset: dr-quadratics/uniform-12x18.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/uniform-12x18.csv
    optimum: 1.625376
  - label: exponential-8x4
    dataset: dr-quadratics/exponential-8x4.in:format=boxqp
    objective: quadratic:constant=0.0056
    constraint: polytope:file=dr-quadratics/exponential-8x4.csv
    optimum: 0.0855603
  - label: exponential-8x8
    dataset: dr-quadratics/exponential-8x8.in:format=boxqp
    objective: quadratic:constant=0.0099
    constraint: polytope:file=dr-quadratics/exponential-8x8.csv
    optimum: 0.03853441
  - label: exponential-8x12
    dataset: dr-quadratics/exponential-8x12.in:format=boxqp
    objective: quadratic:constant=0.0079
    constraint: polytope:file=dr-quadratics/exponential-8x12.csv
    optimum: 0.02357861
  - label: exponential-10x5
    dataset: dr-quadratics/exponential-10x5.in:format=boxqp
    objective: quadratic:constant=0.0109
    constraint: polytope:file=dr-quadratics/exponential-10x5.csv
    optimum: 0.05431518
  - label: exponential-10x10
    dataset: dr-quadratics/exponential-10x10.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/exponential-10x10.csv
    optimum: 0.03218727
  - label: exponential-10x15
    dataset: dr-quadratics/exponential-10x15.in:format=boxqp
    objective: quadratic:constant=0.0149
    constraint: polytope:file=dr-quadratics/exponential-10x15.csv
    optimum: 0.03120671
  - label: exponential-12x6
    dataset: dr-quadratics/exponential-12x6.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/exponential-12x6.csv
    optimum: 0.06957474
  - label: exponential-12x12
    dataset: dr-quadratics/exponential-12x12.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/exponential-12x12.csv
    optimum: 0.05790663
  - label: exponential-12x18
    dataset: dr-quadratics/exponential-12x18.in:format=boxqp
    objective: quadratic:constant=0.0
    constraint: polytope:file=dr-quadratics/exponential-12x18.csv
    optimum: 0.03070133
