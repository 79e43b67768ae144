# Section 9.1: influence with marketing strategies. The paper gives the sizes of the subgraphs.
# Which users and forums, the box, the budget, the iterations, L and C are our choices.
name: paper-figure-5
objective: influence
dataset:
  - uc-irvine-forum:left=50,right=10
  - uc-irvine-forum:left=100,right=10
  - uc-irvine-forum:left=150,right=20
  - uc-irvine-forum:left=200,right=20
upper: 10
budget: 20%
iterations: 100
solver:
  - submodular-fw
  - nonconvex-fw
  - {name: nonconvex-fw, step: lipschitz, lipschitz: [0.001, 0.1, 10]}
  - {name: pga, step: lipschitz, lipschitz: [0.001, 0.1, 10]}
  - {name: pga, step: sqrt, scale: [0.1, 10, 1000]}
