risk:
  policies:
    - name: Production
      when: {field: environment, is: production}
      profile: standard
      survey: readiness
      weightage: {profile: 70, survey: 30}
  profiles:
    standard:
      - field: impact
        weight: 3
        rules: [{is: high, score: 10}, {is: medium, score: 5}]
      - field: start
        weight: 1
        rules: [{within: 48h, score: 10}]
  surveys:
    readiness:
      - question: tested
        text: Was it tested?
        rules: [{is: "no", score: 10}, {is: partly, score: 6}]
