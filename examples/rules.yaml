# Rules for a team that ships to production from Berlin. docs/rules.md explains each key.
timezone: Europe/Berlin

compliance:
  severities: {critical: 1, high: 0.75, medium: 0.5, low: 0.25, info: 0}
  bands: {warning: 60, good: 85}

risk:
  policies:
    - name: Emergency
      when: {field: change_type, is: emergency}
      profile: production

    - name: Production
      when:
        any:
          - {field: environment, is: production}
          - all:
              - {field: service.tier, lte: 1}
              - {field: tags, in: [pci, personal-data]}
      profile: production
      survey: readiness
      weightage: {profile: 70, survey: 30}

    - name: Before production
      when: {field: environment, in: [dev, test, staging]}
      profile: light

  floors:
    - name: Year-end freeze
      level: very high
      when:
        all:
          - {field: planned_start_date, date_between: [2026-12-20, 2027-01-04]}
          - not: {field: environment, in: [dev, test, staging]}

    - name: Self-approved
      level: high
      when: {field: approver, same_as: requester}

  profiles:
    production:
      - &impact
        field: impact
        weight: 3
        rules:
          - {is: high, score: 10}
          - {is: medium, score: 5}
          - {is: low, score: 1}
          - {is: none, score: 0}
      - field: affected_users
        weight: 2
        rules:
          - {gte: 10000, score: 10}
          - {gte: 1000, score: 6}
          - {gte: 1, score: 2}
      - field: planned_start_date
        weight: 2
        rules:
          - {within: 48h, of: created_at, score: 10}
          - {weekday_in: [fri, sat, sun], score: 4}
      - field: backout_plan
        weight: 2
        rules:
          - {empty: true, score: 10}
      - field: title
        weight: 1
        rules:
          - {contains: database, score: 10}
          - {contains: firewall, score: 7}

    light:
      - {<<: *impact, weight: 1}
      - field: environment
        weight: 2
        rules:
          - {is: staging, score: 5}
          - {in: [dev, test], score: 0}

  surveys:
    readiness:
      - question: tested
        text: Was the change tested in staging?
        weight: 2
        rules:
          - {is: "no", score: 10}
          - {is: partly, score: 6}
          - {is: "yes", score: 0}
      - question: rollback_minutes
        text: How many minutes would it take to roll back?
        weight: 1
        rules:
          - {gt: 60, score: 10}
          - {gt: 15, score: 5}
          - {gte: 0, score: 0}
