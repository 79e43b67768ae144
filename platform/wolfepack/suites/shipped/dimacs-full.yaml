# By the theorem of Motzkin and Straus, a point of value f shows a stable set of −1/f nodes.
name: dimacs-full
version: 1
summary: Largest stable sets in the complements of 62 DIMACS clique graphs.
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
  - {label: brock200_3, dataset: dimacs-brock200-3, best_known: 15}
  - {label: brock200_4, dataset: dimacs-brock200-4, best_known: 17}
  - {label: brock400_1, dataset: dimacs-brock400-1, best_known: 27}
  - {label: brock400_2, dataset: dimacs-brock400-2, best_known: 29}
  - {label: brock400_3, dataset: dimacs-brock400-3, best_known: 31}
  - {label: brock400_4, dataset: dimacs-brock400-4, best_known: 33}
  - {label: brock800_1, dataset: dimacs-brock800-1, best_known: 23}
  - {label: brock800_2, dataset: dimacs-brock800-2, best_known: 24}
  - {label: brock800_3, dataset: dimacs-brock800-3, best_known: 25}
  - {label: brock800_4, dataset: dimacs-brock800-4, best_known: 26}
  - {label: c-fat200-1, dataset: dimacs-c-fat200-1, best_known: 12}
  - {label: c-fat200-2, dataset: dimacs-c-fat200-2, best_known: 24}
  - {label: c-fat200-5, dataset: dimacs-c-fat200-5, optimum: 58}
  - {label: c-fat500-1, dataset: dimacs-c-fat500-1, best_known: 14}
  - {label: c-fat500-2, dataset: dimacs-c-fat500-2, best_known: 26}
  - {label: c-fat500-5, dataset: dimacs-c-fat500-5, best_known: 64}
  - {label: c-fat500-10, dataset: dimacs-c-fat500-10, best_known: 126}
  - {label: hamming6-2, dataset: dimacs-hamming6-2, best_known: 32}
  - {label: hamming6-4, dataset: dimacs-hamming6-4, best_known: 4}
  - {label: hamming8-2, dataset: dimacs-hamming8-2, best_known: 128}
  - {label: hamming8-4, dataset: dimacs-hamming8-4, optimum: 16}
  - {label: hamming10-2, dataset: dimacs-hamming10-2, best_known: 512}
  - {label: hamming10-4, dataset: dimacs-hamming10-4, best_known: 40}
  - {label: johnson8-2-4, dataset: dimacs-johnson8-2-4, best_known: 4}
  - {label: johnson8-4-4, dataset: dimacs-johnson8-4-4, optimum: 14}
  - {label: johnson16-2-4, dataset: dimacs-johnson16-2-4, best_known: 8}
  - {label: johnson32-2-4, dataset: dimacs-johnson32-2-4, best_known: 16}
  - {label: keller4, dataset: dimacs-keller4, optimum: 11}
  - {label: keller5, dataset: dimacs-keller5, best_known: 27}
  - {label: MANN_a9, dataset: dimacs-mann-a9, best_known: 16}
  - {label: MANN_a27, dataset: dimacs-mann-a27, optimum: 126}
  - {label: MANN_a45, dataset: dimacs-mann-a45, best_known: 345}
  - {label: p_hat300-1, dataset: dimacs-p-hat300-1, optimum: 8}
  - {label: p_hat300-2, dataset: dimacs-p-hat300-2, best_known: 25}
  - {label: p_hat300-3, dataset: dimacs-p-hat300-3, optimum: 36}
  - {label: p_hat500-1, dataset: dimacs-p-hat500-1, best_known: 9}
  - {label: p_hat500-2, dataset: dimacs-p-hat500-2, best_known: 36}
  - {label: p_hat500-3, dataset: dimacs-p-hat500-3, best_known: 50}
  - {label: p_hat700-1, dataset: dimacs-p-hat700-1, best_known: 11}
  - {label: p_hat700-2, dataset: dimacs-p-hat700-2, best_known: 44}
  - {label: p_hat700-3, dataset: dimacs-p-hat700-3, best_known: 62}
  - {label: p_hat1000-1, dataset: dimacs-p-hat1000-1, best_known: 10}
  - {label: p_hat1000-2, dataset: dimacs-p-hat1000-2, best_known: 46}
  - {label: p_hat1000-3, dataset: dimacs-p-hat1000-3, best_known: 68}
  - {label: p_hat1500-3, dataset: dimacs-p-hat1500-3, best_known: 94}
  - {label: san200_0.7_1, dataset: dimacs-san200-0-7-1, optimum: 30}
  - {label: san200_0.7_2, dataset: dimacs-san200-0-7-2, best_known: 18}
  - {label: san200_0.9_1, dataset: dimacs-san200-0-9-1, best_known: 70}
  - {label: san200_0.9_2, dataset: dimacs-san200-0-9-2, best_known: 60}
  - {label: san200_0.9_3, dataset: dimacs-san200-0-9-3, best_known: 44}
  - {label: san400_0.5_1, dataset: dimacs-san400-0-5-1, best_known: 13}
  - {label: san400_0.7_1, dataset: dimacs-san400-0-7-1, best_known: 40}
  - {label: san400_0.7_2, dataset: dimacs-san400-0-7-2, best_known: 30}
  - {label: san400_0.7_3, dataset: dimacs-san400-0-7-3, best_known: 22}
  - {label: san400_0.9_1, dataset: dimacs-san400-0-9-1, best_known: 100}
  - {label: san1000, dataset: dimacs-san1000, best_known: 15}
  - {label: sanr200_0.7, dataset: dimacs-sanr200-0-7, best_known: 18}
  - {label: sanr200_0.9, dataset: dimacs-sanr200-0-9, best_known: 42}
  - {label: sanr400_0.5, dataset: dimacs-sanr400-0-5, best_known: 13}
  - {label: sanr400_0.7, dataset: dimacs-sanr400-0-7, best_known: 21}
