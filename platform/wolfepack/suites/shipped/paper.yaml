# The catalog brings each revenue graph's q, upper bound and budget. The paper publishes no values.
name: paper
version: 1
summary: The revenue and influence problems of Bian, Buhmann and Krause, on real graphs.
credit: >-
  Y. Bian, J. Buhmann and A. Krause, "Continuous Submodular Function Maximization", Section 9.
  'wolfepack datasets info NAME' credits each graph.
call_limit: 1000
iterations: 200
seeds: [0, 1, 2]
defaults:
  objective: revenue
problems:
  - {label: reality-mining, dataset: reality-mining}
  - {label: reality-mining-subgraph, dataset: reality-mining-subgraph}
  - {label: residence-hall, dataset: residence-hall}
  - {label: infectious, dataset: infectious}
  - {label: rovira-email, dataset: rovira-email}
  - {label: ego-facebook, dataset: ego-facebook}
  - label: forum-50x10
    dataset: uc-irvine-forum:left=50,right=10
    objective: influence
    upper: 10
    budget: 20%
  - label: forum-100x10
    dataset: uc-irvine-forum:left=100,right=10
    objective: influence
    upper: 10
    budget: 20%
  - label: forum-150x20
    dataset: uc-irvine-forum:left=150,right=20
    objective: influence
    upper: 10
    budget: 20%
  - label: forum-200x20
    dataset: uc-irvine-forum:left=200,right=20
    objective: influence
    upper: 10
    budget: 20%
