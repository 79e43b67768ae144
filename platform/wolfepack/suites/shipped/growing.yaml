name: growing
version: 1
summary: Revenue on generated graphs of growing size, up to 3 million edges; needs no download.
credit: R-MAT is the generator of D. Chakrabarti, Y. Zhan and C. Faloutsos, SDM 2004.
call_limit: 300
iterations: 100
defaults: {objective: "revenue:q=0.9", upper: 10, budget: 10%}
problems:
  - {label: powerlaw-1000, dataset: "powerlaw:nodes=1000,seed=1"}
  - {label: powerlaw-3000, dataset: "powerlaw:nodes=3000,seed=1"}
  - {label: powerlaw-10000, dataset: "powerlaw:nodes=10000,seed=1"}
  - {label: powerlaw-30000, dataset: "powerlaw:nodes=30000,seed=1"}
  - {label: powerlaw-100000, dataset: "powerlaw:nodes=100000,seed=1"}
  - {label: powerlaw-300000, dataset: "powerlaw:nodes=300000,seed=1"}
  - {label: rmat-10, dataset: "rmat:scale=10,seed=1"}
  - {label: rmat-12, dataset: "rmat:scale=12,seed=1"}
  - {label: rmat-14, dataset: "rmat:scale=14,seed=1"}
  - {label: rmat-16, dataset: "rmat:scale=16,seed=1"}
