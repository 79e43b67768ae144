name: boxqp-full
version: 1
summary: All 99 non-convex quadratics of BoxQP.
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
  - {label: spar020-100-2, dataset: boxqp-spar020-100-2, optimum: 856.5}
  - {label: spar020-100-3, dataset: boxqp-spar020-100-3, optimum: 772}
  - {label: spar030-060-1, dataset: boxqp-spar030-060-1, optimum: 706}
  - {label: spar030-060-2, dataset: boxqp-spar030-060-2, optimum: 1377.17308}
  - {label: spar030-060-3, dataset: boxqp-spar030-060-3, optimum: 1293.5}
  - {label: spar030-070-1, dataset: boxqp-spar030-070-1, optimum: 654}
  - {label: spar030-070-2, dataset: boxqp-spar030-070-2, optimum: 1313}
  - {label: spar030-070-3, dataset: boxqp-spar030-070-3, optimum: 1657.40147}
  - {label: spar030-080-1, dataset: boxqp-spar030-080-1, optimum: 952.728571}
  - {label: spar030-080-2, dataset: boxqp-spar030-080-2, optimum: 1597}
  - {label: spar030-080-3, dataset: boxqp-spar030-080-3, optimum: 1809.78205}
  - {label: spar030-090-1, dataset: boxqp-spar030-090-1, optimum: 1296.5}
  - {label: spar030-090-2, dataset: boxqp-spar030-090-2, optimum: 1466.84444}
  - {label: spar030-090-3, dataset: boxqp-spar030-090-3, optimum: 1494}
  - {label: spar030-100-1, dataset: boxqp-spar030-100-1, optimum: 1227.125}
  - {label: spar030-100-2, dataset: boxqp-spar030-100-2, optimum: 1260.5}
  - {label: spar030-100-3, dataset: boxqp-spar030-100-3, optimum: 1511.05}
  - {label: spar040-030-1, dataset: boxqp-spar040-030-1, optimum: 839.5}
  - {label: spar040-030-2, dataset: boxqp-spar040-030-2, optimum: 1429}
  - {label: spar040-030-3, dataset: boxqp-spar040-030-3, optimum: 1086}
  - {label: spar040-040-1, dataset: boxqp-spar040-040-1, optimum: 837}
  - {label: spar040-040-2, dataset: boxqp-spar040-040-2, optimum: 1428}
  - {label: spar040-040-3, dataset: boxqp-spar040-040-3, optimum: 1173.5}
  - {label: spar040-050-1, dataset: boxqp-spar040-050-1, optimum: 1154.5}
  - {label: spar040-050-2, dataset: boxqp-spar040-050-2, optimum: 1430.98}
  - {label: spar040-050-3, dataset: boxqp-spar040-050-3, optimum: 1653.62857}
  - {label: spar040-060-1, dataset: boxqp-spar040-060-1, optimum: 1322.66667}
  - {label: spar040-060-2, dataset: boxqp-spar040-060-2, optimum: 2004.22857}
  - {label: spar040-060-3, dataset: boxqp-spar040-060-3, optimum: 2454.5}
  - {label: spar040-070-1, dataset: boxqp-spar040-070-1, optimum: 1605}
  - {label: spar040-070-2, dataset: boxqp-spar040-070-2, optimum: 1867.5}
  - {label: spar040-070-3, dataset: boxqp-spar040-070-3, optimum: 2436.5}
  - {label: spar040-080-1, dataset: boxqp-spar040-080-1, optimum: 1838.5}
  - {label: spar040-080-2, dataset: boxqp-spar040-080-2, optimum: 1952.5}
  - {label: spar040-080-3, dataset: boxqp-spar040-080-3, optimum: 2545.5}
  - {label: spar040-090-1, dataset: boxqp-spar040-090-1, optimum: 2135.5}
  - {label: spar040-090-2, dataset: boxqp-spar040-090-2, optimum: 2113}
  - {label: spar040-090-3, dataset: boxqp-spar040-090-3, optimum: 2535}
  - {label: spar040-100-1, dataset: boxqp-spar040-100-1, optimum: 2476.37778}
  - {label: spar040-100-2, dataset: boxqp-spar040-100-2, optimum: 2102.5}
  - {label: spar040-100-3, dataset: boxqp-spar040-100-3, optimum: 1866.07447}
  - {label: spar050-030-1, dataset: boxqp-spar050-030-1, optimum: 1324.5}
  - {label: spar050-030-2, dataset: boxqp-spar050-030-2, optimum: 1668}
  - {label: spar050-030-3, dataset: boxqp-spar050-030-3, optimum: 1453.6125}
  - {label: spar050-040-1, dataset: boxqp-spar050-040-1, optimum: 1411}
  - {label: spar050-040-2, dataset: boxqp-spar050-040-2, optimum: 1745.7619}
  - {label: spar050-040-3, dataset: boxqp-spar050-040-3, optimum: 2094.5}
  - {label: spar050-050-1, dataset: boxqp-spar050-050-1, optimum: 1198.40909}
  - {label: spar050-050-2, dataset: boxqp-spar050-050-2, optimum: 1776}
  - {label: spar050-050-3, dataset: boxqp-spar050-050-3, optimum: 2106.09783}
  - {label: spar060-020-1, dataset: boxqp-spar060-020-1, optimum: 1212}
  - {label: spar060-020-2, dataset: boxqp-spar060-020-2, optimum: 1925.5}
  - {label: spar060-020-3, dataset: boxqp-spar060-020-3, optimum: 1483}
  - {label: spar070-025-1, dataset: boxqp-spar070-025-1, optimum: 2538.90909}
  - {label: spar070-025-2, dataset: boxqp-spar070-025-2, optimum: 1888}
  - {label: spar070-025-3, dataset: boxqp-spar070-025-3, optimum: 2812.28205}
  - {label: spar070-050-1, dataset: boxqp-spar070-050-1, optimum: 3252.5}
  - {label: spar070-050-2, dataset: boxqp-spar070-050-2, optimum: 3296}
  - {label: spar070-050-3, dataset: boxqp-spar070-050-3, optimum: 4306.5}
  - {label: spar070-075-1, dataset: boxqp-spar070-075-1, optimum: 4655.5}
  - {label: spar070-075-2, dataset: boxqp-spar070-075-2, optimum: 3865.15385}
  - {label: spar070-075-3, dataset: boxqp-spar070-075-3, optimum: 4329.4}
  - {label: spar080-025-1, dataset: boxqp-spar080-025-1, optimum: 3157}
  - {label: spar080-025-2, dataset: boxqp-spar080-025-2, optimum: 2312.34375}
  - {label: spar080-025-3, dataset: boxqp-spar080-025-3, optimum: 3090.875}
  - {label: spar080-050-1, dataset: boxqp-spar080-050-1, optimum: 3448.1}
  - {label: spar080-050-2, dataset: boxqp-spar080-050-2, optimum: 4449.20455}
  - {label: spar080-050-3, dataset: boxqp-spar080-050-3, optimum: 4886}
  - {label: spar080-075-1, dataset: boxqp-spar080-075-1, optimum: 5896}
  - {label: spar080-075-2, dataset: boxqp-spar080-075-2, optimum: 5340.99999}
  - {label: spar080-075-3, dataset: boxqp-spar080-075-3, optimum: 5980.5}
  - {label: spar090-025-1, dataset: boxqp-spar090-025-1, optimum: 3372.5}
  - {label: spar090-025-2, dataset: boxqp-spar090-025-2, optimum: 3500.28576}
  - {label: spar090-025-3, dataset: boxqp-spar090-025-3, optimum: 4299}
  - {label: spar090-050-1, dataset: boxqp-spar090-050-1, optimum: 5152}
  - {label: spar090-050-2, dataset: boxqp-spar090-050-2, optimum: 5386.5}
  - {label: spar090-050-3, dataset: boxqp-spar090-050-3, optimum: 6151}
  - {label: spar090-075-1, dataset: boxqp-spar090-075-1, optimum: 6267.45}
  - {label: spar090-075-2, dataset: boxqp-spar090-075-2, optimum: 5647.5}
  - {label: spar090-075-3, dataset: boxqp-spar090-075-3, optimum: 6450}
  - {label: spar100-025-1, dataset: boxqp-spar100-025-1, optimum: 4027.5}
  - {label: spar100-025-2, dataset: boxqp-spar100-025-2, optimum: 3892.55556}
  - {label: spar100-025-3, dataset: boxqp-spar100-025-3, optimum: 4453.5}
  - {label: spar100-050-1, dataset: boxqp-spar100-050-1, optimum: 5490}
  - {label: spar100-050-2, dataset: boxqp-spar100-050-2, optimum: 5866}
  - {label: spar100-050-3, dataset: boxqp-spar100-050-3, optimum: 6485}
  - {label: spar100-075-1, dataset: boxqp-spar100-075-1, optimum: 7384.19565}
  - {label: spar100-075-2, dataset: boxqp-spar100-075-2, optimum: 6755.5}
  - {label: spar100-075-3, dataset: boxqp-spar100-075-3, optimum: 7554}
  - {label: spar125-025-1, dataset: boxqp-spar125-025-1, optimum: 5572}
  - {label: spar125-025-2, dataset: boxqp-spar125-025-2, optimum: 6156.06061}
  - {label: spar125-025-3, dataset: boxqp-spar125-025-3, optimum: 6815.5}
  - {label: spar125-050-1, dataset: boxqp-spar125-050-1, optimum: 9308.38194}
  - {label: spar125-050-2, dataset: boxqp-spar125-050-2, optimum: 8395}
  - {label: spar125-050-3, dataset: boxqp-spar125-050-3, optimum: 8343.91429}
  - {label: spar125-075-1, dataset: boxqp-spar125-075-1, optimum: 12330}
  - {label: spar125-075-2, dataset: boxqp-spar125-075-2, optimum: 10382.4694}
  - {label: spar125-075-3, dataset: boxqp-spar125-075-3, optimum: 9635.5}
