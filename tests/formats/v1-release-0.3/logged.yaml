version: 1
profile: profile.yaml
n: 4
trials: 200
link_sd:
  model: trace
  file: arrivals.log
  pattern: '(?P<time>\S+ \S+) from (?P<node>\w) seq (?P<seq>\d+)'
  where: node=a
  rows: arrivals
  date_order: day-first
  from: 10 s
  to: 100 s
