name: gset-full
version: 1
summary: Maximum cut on all 71 Gset graphs.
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
  - {label: G2, dataset: gset-g2, best_known: 11620}
  - {label: G3, dataset: gset-g3, best_known: 11622}
  - {label: G4, dataset: gset-g4, best_known: 11646}
  - {label: G5, dataset: gset-g5, best_known: 11631}
  - {label: G6, dataset: gset-g6, best_known: 2178}
  - {label: G7, dataset: gset-g7, best_known: 2006}
  - {label: G8, dataset: gset-g8, best_known: 2005}
  - {label: G9, dataset: gset-g9, best_known: 2054}
  - {label: G10, dataset: gset-g10, best_known: 2000}
  - {label: G11, dataset: gset-g11, best_known: 564}
  - {label: G12, dataset: gset-g12, best_known: 556}
  - {label: G13, dataset: gset-g13, best_known: 582}
  - {label: G14, dataset: gset-g14, best_known: 3064}
  - {label: G15, dataset: gset-g15, best_known: 3050}
  - {label: G16, dataset: gset-g16, best_known: 3052}
  - {label: G17, dataset: gset-g17, best_known: 3047}
  - {label: G18, dataset: gset-g18, best_known: 992}
  - {label: G19, dataset: gset-g19, best_known: 906}
  - {label: G20, dataset: gset-g20, best_known: 941}
  - {label: G21, dataset: gset-g21, best_known: 931}
  - {label: G22, dataset: gset-g22, best_known: 13359}
  - {label: G23, dataset: gset-g23, best_known: 13344}
  - {label: G24, dataset: gset-g24, best_known: 13337}
  - {label: G25, dataset: gset-g25, best_known: 13340}
  - {label: G26, dataset: gset-g26, best_known: 13328}
  - {label: G27, dataset: gset-g27, best_known: 3341}
  - {label: G28, dataset: gset-g28, best_known: 3298}
  - {label: G29, dataset: gset-g29, best_known: 3405}
  - {label: G30, dataset: gset-g30, best_known: 3413}
  - {label: G31, dataset: gset-g31, best_known: 3310}
  - {label: G32, dataset: gset-g32, best_known: 1410}
  - {label: G33, dataset: gset-g33, best_known: 1382}
  - {label: G34, dataset: gset-g34, best_known: 1384}
  - {label: G35, dataset: gset-g35, best_known: 7687}
  - {label: G36, dataset: gset-g36, best_known: 7680}
  - {label: G37, dataset: gset-g37, best_known: 7691}
  - {label: G38, dataset: gset-g38, best_known: 7688}
  - {label: G39, dataset: gset-g39, best_known: 2408}
  - {label: G40, dataset: gset-g40, best_known: 2400}
  - {label: G41, dataset: gset-g41, best_known: 2405}
  - {label: G42, dataset: gset-g42, best_known: 2481}
  - {label: G43, dataset: gset-g43, best_known: 6660}
  - {label: G44, dataset: gset-g44, best_known: 6650}
  - {label: G45, dataset: gset-g45, best_known: 6654}
  - {label: G46, dataset: gset-g46, best_known: 6649}
  - {label: G47, dataset: gset-g47, best_known: 6657}
  - {label: G48, dataset: gset-g48, optimum: 6000, source: every edge is cut}
  - {label: G49, dataset: gset-g49, optimum: 6000, source: every edge is cut}
  - {label: G50, dataset: gset-g50, best_known: 5880}
  - {label: G51, dataset: gset-g51, best_known: 3848}
  - {label: G52, dataset: gset-g52, best_known: 3851}
  - {label: G53, dataset: gset-g53, best_known: 3850}
  - {label: G54, dataset: gset-g54, best_known: 3852}
  - {label: G55, dataset: gset-g55, best_known: 10299}
  - {label: G56, dataset: gset-g56, best_known: 4017}
  - {label: G57, dataset: gset-g57, best_known: 3494}
  - {label: G58, dataset: gset-g58, best_known: 19293}
  - {label: G59, dataset: gset-g59, best_known: 6086}
  - {label: G60, dataset: gset-g60, best_known: 14188}
  - {label: G61, dataset: gset-g61, best_known: 5796}
  - {label: G62, dataset: gset-g62, best_known: 4870}
  - {label: G63, dataset: gset-g63, best_known: 27047, source: github.com/timbode/QuicoptBenchmarks}
  - {label: G64, dataset: gset-g64, best_known: 8751}
  - {label: G65, dataset: gset-g65, best_known: 5562}
  - {label: G66, dataset: gset-g66, best_known: 6364}
  - {label: G67, dataset: gset-g67, best_known: 6950}
  - {label: G70, dataset: gset-g70, best_known: 9595, source: github.com/timbode/QuicoptBenchmarks}
  - {label: G72, dataset: gset-g72, best_known: 7008, source: github.com/timbode/QuicoptBenchmarks}
  - {label: G77, dataset: gset-g77, best_known: 9940, source: github.com/timbode/QuicoptBenchmarks}
  - {label: G81, dataset: gset-g81, best_known: 14060, source: github.com/timbode/QuicoptBenchmarks}
