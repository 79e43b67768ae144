name: gset
version: 1
summary: Maximum cut on Gset graphs; G6, G11, G18 and G32 have negative weights too.
credit: >-
  C. Helmberg and F. Rendl, SIAM Journal on Optimization 10, 2000; made with G. Rinaldi's rudy,
  and hosted by Y. Ye.
call_limit: 5000
iterations: 500
seeds: [0, 1, 2]
defaults:
  objective: max-cut
  constraint: box
  measure: cut
  source: the table in github.com/0816keisuke/max-cut-problem-benchmark
problems:
  - {label: G1, dataset: gset-g1, best_known: 11624}
  - {label: G6, dataset: gset-g6, best_known: 2178}
  - {label: G11, dataset: gset-g11, best_known: 564}
  - {label: G14, dataset: gset-g14, best_known: 3064}
  - {label: G18, dataset: gset-g18, best_known: 992}
  - {label: G22, dataset: gset-g22, best_known: 13359}
  - {label: G32, dataset: gset-g32, best_known: 1410}
  - {label: G43, dataset: gset-g43, best_known: 6660}
  - {label: G48, dataset: gset-g48, optimum: 6000, source: every edge is cut}
  - {label: G55, dataset: gset-g55, best_known: 10299}
  - {label: G70, dataset: gset-g70, best_known: 9595, source: github.com/timbode/QuicoptBenchmarks}
