name: boxqp
version: 1
summary: Non-convex quadratics on the unit box; none is submodular.
credit: >-
  D. Vandenbussche and G. Nemhauser, 2005; S. Burer and D. Vandenbussche, 2009; S. Burer, 2010.
call_limit: 2000
iterations: 200
seeds: [0, 1, 2]
defaults:
  objective: quadratic
  constraint: box
  source: the table in github.com/sburer/BoxQP_instances
problems:
  - {label: spar020-100-1, dataset: boxqp-spar020-100-1, optimum: 706.5}
  - {label: spar030-060-2, dataset: boxqp-spar030-060-2, optimum: 1377.17308}
  - {label: spar030-100-1, dataset: boxqp-spar030-100-1, optimum: 1227.125}
  - {label: spar040-030-1, dataset: boxqp-spar040-030-1, optimum: 839.5}
  - {label: spar040-060-1, dataset: boxqp-spar040-060-1, optimum: 1322.66667}
  - {label: spar040-100-3, dataset: boxqp-spar040-100-3, optimum: 1866.07447}
  - {label: spar050-050-1, dataset: boxqp-spar050-050-1, optimum: 1198.40909}
  - {label: spar060-020-1, dataset: boxqp-spar060-020-1, optimum: 1212}
  - {label: spar070-025-1, dataset: boxqp-spar070-025-1, optimum: 2538.90909}
  - {label: spar070-075-2, dataset: boxqp-spar070-075-2, optimum: 3865.15385}
  - {label: spar080-025-2, dataset: boxqp-spar080-025-2, optimum: 2312.34375}
  - {label: spar080-075-1, dataset: boxqp-spar080-075-1, optimum: 5896}
  - {label: spar090-075-1, dataset: boxqp-spar090-075-1, optimum: 6267.45}
  - {label: spar100-025-2, dataset: boxqp-spar100-025-2, optimum: 3892.55556}
  - {label: spar100-075-1, dataset: boxqp-spar100-075-1, optimum: 7384.19565}
  - {label: spar125-025-2, dataset: boxqp-spar125-025-2, optimum: 6156.06061}
  - {label: spar125-050-1, dataset: boxqp-spar125-050-1, optimum: 9308.38194}
  - {label: spar125-075-2, dataset: boxqp-spar125-075-2, optimum: 10382.4694}
