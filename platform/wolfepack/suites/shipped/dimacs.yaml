# By the theorem of Motzkin and Straus, a point of value f shows a stable set of −1/f nodes.
name: dimacs
version: 1
summary: Largest stable sets in the complements of DIMACS clique graphs, on the simplex.
credit: >-
  The Second DIMACS Implementation Challenge, edited by D. Johnson and M. Trick, AMS, 1996.
call_limit: 2000
iterations: 200
seeds: [0, 1, 2]
defaults:
  objective: stability
  measure: size
  scoring: reciprocal
  source: the table in github.com/busygin/qualex-ms
problems:
  - {label: brock200_1, dataset: dimacs-brock200-1, optimum: 21}
  - {label: brock200_2, dataset: dimacs-brock200-2, optimum: 12}
  - {label: c-fat200-5, dataset: dimacs-c-fat200-5, optimum: 58}
  - {label: hamming8-4, dataset: dimacs-hamming8-4, optimum: 16}
  - {label: johnson8-4-4, dataset: dimacs-johnson8-4-4, optimum: 14}
  - {label: keller4, dataset: dimacs-keller4, optimum: 11}
  - {label: MANN_a27, dataset: dimacs-mann-a27, optimum: 126}
  - {label: p_hat300-1, dataset: dimacs-p-hat300-1, optimum: 8}
  - {label: p_hat300-3, dataset: dimacs-p-hat300-3, optimum: 36}
  - {label: san200_0.7_1, dataset: dimacs-san200-0-7-1, optimum: 30}
