# Rules for scorestream. Every part is optional: delete what you do not need.
# After an edit, run "scorestream rules check" on this file.

# For operators on days and times, and for dates that give no offset. An IANA name, such as Europe/Berlin.
timezone: UTC

compliance:
  # What one violation weighs. A severity that is not listed weighs 0, and its score says so.
  severities:
    critical: 1
    high: 0.75
    medium: 0.5
    # low: 0.25
  # Where each band starts. A score below "warning" is critical.
  bands: {warning: 50, good: 80}

risk:
  # Where each level ends. A score above "high" is Very High.
  levels: {low: 25, medium: 50, high: 75}

  # The first policy whose "when" matches a change's fields scores it.
  # Any other change gets the built-in policy, Basic Risk Awareness.
  policies:
    - name: Production
      when:
        all:
          - {field: environment, is: production}
          - any:
              - {field: change_type, in: [major, emergency]}
              - {field: impact, is: high}
      profile: standard
      survey: readiness
      weightage: {profile: 70, survey: 30}  # They sum to 100.

  # A floor is the least level of the changes that match it, whatever they score.
  # floors:
  #   - {name: Year-end freeze, level: very high, when: {field: planned_start_date, date_between: [2026-12-20, 2027-01-04]}}

  # A profile scores a change's fields. Each parameter earns the highest score among its rules
  # that match, or 0. Give a weight to every parameter or to none. List harmless words too, with
  # score: 0, since a word that is not listed draws a warning and raises the worst case.
  #
  #   any value  is, is_not, in, not_in, contains, matches, same_as, empty
  #   numbers    gt, gte, lt, lte
  #   dates      before, after, weekday_in, date_between, time_between,
  #              within (and "of", a field to count from)
  profiles:
    standard:
      - field: impact
        weight: 3
        rules:
          - {is: high, score: 10}
          - {is: medium, score: 5}
          - {in: [low, none], score: 0}
      - field: planned_start_date
        weight: 1
        rules:
          - {within: 48h, of: created_at, score: 10}
          - {weekday_in: [sat, sun], score: 4}

  # A survey scores people's answers in the same way.
  surveys:
    readiness:
      - question: tested
        text: Was the change tested in staging?
        rules:
          - {is: "no", score: 10}
          - {is: partly, score: 6}
          - {is: "yes", score: 0}
