# With every facility open the cost is zero, so a cost is how far the value falls short of that.
name: p-median-full
version: 1
summary: All 40 p-median problems of OR-Library.
credit: >-
  J. E. Beasley, European Journal of Operational Research 21, 1985, and his OR-Library.
call_limit: 2000
iterations: 200
seeds: [0, 1, 2]
defaults:
  objective: facility-location
  measure: cost
  scoring: cost
  offset: upper
  source: OR-Library's pmedopt
problems:
  - {label: pmed1, dataset: pmed1, budget: 5, optimum: 5819}
  - {label: pmed2, dataset: pmed2, budget: 10, optimum: 4093}
  - {label: pmed3, dataset: pmed3, budget: 10, optimum: 4250}
  - {label: pmed4, dataset: pmed4, budget: 20, optimum: 3034}
  - {label: pmed5, dataset: pmed5, budget: 33, optimum: 1355}
  - {label: pmed6, dataset: pmed6, budget: 5, optimum: 7824}
  - {label: pmed7, dataset: pmed7, budget: 10, optimum: 5631}
  - {label: pmed8, dataset: pmed8, budget: 20, optimum: 4445}
  - {label: pmed9, dataset: pmed9, budget: 40, optimum: 2734}
  - {label: pmed10, dataset: pmed10, budget: 67, optimum: 1255}
  - {label: pmed11, dataset: pmed11, budget: 5, optimum: 7696}
  - {label: pmed12, dataset: pmed12, budget: 10, optimum: 6634}
  - {label: pmed13, dataset: pmed13, budget: 30, optimum: 4374}
  - {label: pmed14, dataset: pmed14, budget: 60, optimum: 2968}
  - {label: pmed15, dataset: pmed15, budget: 100, optimum: 1729}
  - {label: pmed16, dataset: pmed16, budget: 5, optimum: 8162}
  - {label: pmed17, dataset: pmed17, budget: 10, optimum: 6999}
  - {label: pmed18, dataset: pmed18, budget: 40, optimum: 4809}
  - {label: pmed19, dataset: pmed19, budget: 80, optimum: 2845}
  - {label: pmed20, dataset: pmed20, budget: 133, optimum: 1789}
  - {label: pmed21, dataset: pmed21, budget: 5, optimum: 9138}
  - {label: pmed22, dataset: pmed22, budget: 10, optimum: 8579}
  - {label: pmed23, dataset: pmed23, budget: 50, optimum: 4619}
  - {label: pmed24, dataset: pmed24, budget: 100, optimum: 2961}
  - {label: pmed25, dataset: pmed25, budget: 167, optimum: 1828}
  - {label: pmed26, dataset: pmed26, budget: 5, optimum: 9917}
  - {label: pmed27, dataset: pmed27, budget: 10, optimum: 8307}
  - {label: pmed28, dataset: pmed28, budget: 60, optimum: 4498}
  - {label: pmed29, dataset: pmed29, budget: 120, optimum: 3033}
  - {label: pmed30, dataset: pmed30, budget: 200, optimum: 1989}
  - {label: pmed31, dataset: pmed31, budget: 5, optimum: 10086}
  - {label: pmed32, dataset: pmed32, budget: 10, optimum: 9297}
  - {label: pmed33, dataset: pmed33, budget: 70, optimum: 4700}
  - {label: pmed34, dataset: pmed34, budget: 140, optimum: 3013}
  - {label: pmed35, dataset: pmed35, budget: 5, optimum: 10400}
  - {label: pmed36, dataset: pmed36, budget: 10, optimum: 9934}
  - {label: pmed37, dataset: pmed37, budget: 80, optimum: 5057}
  - {label: pmed38, dataset: pmed38, budget: 5, optimum: 11060}
  - {label: pmed39, dataset: pmed39, budget: 10, optimum: 9423}
  - {label: pmed40, dataset: pmed40, budget: 90, optimum: 5128}
