- field: impact
  weight: 3
  rules:
    - {score: 10, in: [high, critical, very high, major, 1 - high, 1 - critical]}
    - {score: 5, in: [medium, moderate, 2 - medium]}
    - {score: 1, in: [low, minor, very low, 3 - low]}
    - {score: 0, is: none}
- field: priority
  weight: 2
  rules:
    - {score: 10, in: [critical, urgent, highest, very high, blocker, 1 - critical]}
    - {score: 7, in: [high, major, 2 - high]}
    - {score: 4, in: [medium, moderate, normal, 3 - moderate]}
    - {score: 1, in: [low, minor, lowest, very low, trivial, planning, 4 - low, 5 - planning]}
- field: change_type
  weight: 2
  rules:
    - {score: 10, is: emergency}
    - {score: 8, in: [major, expedited]}
    - {score: 4, is: normal}
    - {score: 2, is: minor}
    - {score: 0, is: standard}
- field: planned_start_date
  weight: 1
  rules:
    - {score: 10, within: 24h, of: created_at}
    - {score: 6, within: 72h, of: created_at}
    - {score: 3, weekday_in: [sat, sun]}
- field: backout_plan
  weight: 2
  rules:
    - {score: 10, empty: true}
    - {score: 10, in: ["no", none, n/a, tbd, "-"]}
