# The rules of the demo stream. Compliance keeps its defaults.
risk:
  policies:
    - name: Production
      when: {field: environment, is: production}
      profile: standard
      survey: readiness
      weightage: {profile: 70, survey: 30}
  floors:
    - name: Emergency with no way back
      level: very high
      when: {all: [{field: change_type, is: emergency}, {field: backout_plan, empty: true}]}
  profiles:
    standard:
      - field: impact
        weight: 3
        rules: [{is: high, score: 10}, {is: medium, score: 5}, {is: low, score: 1}, {is: none, score: 0}]
      - field: change_type
        weight: 2
        rules: [{is: emergency, score: 10}, {is: major, score: 7}, {is: normal, score: 4}, {is: minor, score: 3}, {is: standard, score: 0}]
      - field: planned_start_date
        weight: 1
        rules: [{within: 48h, score: 10}, {weekday_in: [sat, sun], score: 4}]
      - field: backout_plan
        weight: 2
        rules: [{empty: true, score: 10}]
  surveys:
    readiness:
      - question: tested
        text: Was the change tested in staging?
        rules: [{is: "no", score: 10}, {is: partly, score: 6}, {is: "yes", score: 0}]
      - question: downtime
        text: Will users notice any downtime?
        rules: [{is: "yes", score: 8}, {is: "no", score: 0}]
