# With every facility open the cost is zero, so a cost is how far the value falls short of that.
name: p-median
version: 1
summary: Opening p facilities at the least total distance, as facility location.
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
