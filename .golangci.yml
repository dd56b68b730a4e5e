version: "2"
run:
  timeout: 10m
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      # Imports run up this list: each package may import only itself and those that it allows.
      rules:
        base:
          list-mode: lax
          files: ["${config-path}/internal/base/**", "!$test"]
          allow: [&base github.com/scorestream/scorestream/internal/base]
          deny: &project [{pkg: github.com/scorestream/scorestream/, desc: CONTRIBUTING.md gives the order of imports}]
        schemas:
          list-mode: lax
          files: ["${config-path}/schemas/**", "!$test"]
          allow: [&schemas github.com/scorestream/scorestream/schemas, *base]
          deny: *project
        scoring:
          list-mode: lax
          files: ["${config-path}/scoring/**", "!$test"]
          allow: [&scoring github.com/scorestream/scorestream/scoring, *schemas, *base]
          deny: *project
        targets:
          list-mode: lax
          files: ["${config-path}/internal/targets/**", "!$test"]
          allow: [&targets github.com/scorestream/scorestream/internal/targets, *scoring, *schemas, *base]
          deny: *project
        files:
          list-mode: lax
          files: ["${config-path}/internal/files/**", "!$test"]
          allow: [&files github.com/scorestream/scorestream/internal/files, *targets, *scoring, *schemas, *base]
          deny: *project
        kafka:
          list-mode: lax
          files: ["${config-path}/internal/kafka/**", "!$test"]
          allow: [&kafka github.com/scorestream/scorestream/internal/kafka, *targets, *scoring, *schemas, *base]
          deny: *project
        metrics:
          list-mode: lax
          files: ["${config-path}/internal/metrics/**", "!$test"]
          allow: [&metrics github.com/scorestream/scorestream/internal/metrics, *targets, *scoring, *schemas, *base]
          deny: *project
        registry:
          list-mode: lax
          files: ["${config-path}/internal/registry/**", "!$test"]
          allow: [&registry github.com/scorestream/scorestream/internal/registry, *schemas, *base]
          deny: *project
        state:
          list-mode: lax
          files: ["${config-path}/state/**", "!$test"]
          allow: [&state github.com/scorestream/scorestream/state, *targets, *scoring, *schemas, *base]
          deny: *project
        consumer:
          list-mode: lax
          files: ["${config-path}/consumer/**", "!$test"]
          allow: [&consumer github.com/scorestream/scorestream/consumer, *files, *kafka, *metrics, *registry, *state, *targets, *scoring, *schemas, *base]
          deny: *project
        ops:
          list-mode: lax
          files: ["${config-path}/internal/ops/**", "!$test"]
          allow: [&ops github.com/scorestream/scorestream/internal/ops, *consumer, *files, *kafka, *metrics, *registry, *state, *targets, *scoring, *schemas, *base]
          deny: *project
        web:
          list-mode: lax
          files: ["${config-path}/internal/web/**", "!$test"]
          allow: [&web github.com/scorestream/scorestream/internal/web, *ops, *consumer, *files, *kafka, *metrics, *registry, *state, *targets, *scoring, *schemas, *base]
          deny: *project
        notify:
          list-mode: lax
          files: ["${config-path}/internal/notify/**", "!$test"]
          allow: [&notify github.com/scorestream/scorestream/internal/notify, *ops, *consumer, *files, *kafka, *metrics, *registry, *state, *targets, *scoring, *schemas, *base]
          deny: *project
        dev:
          list-mode: lax
          files: ["${config-path}/internal/dev/**", "!$test"]
          allow: [&dev github.com/scorestream/scorestream/internal/dev, *ops, *consumer, *files, *kafka, *metrics, *registry, *state, *targets, *scoring, *schemas, *base]
          deny: *project
        scorecard:
          list-mode: lax
          files: ["${config-path}/internal/scorecard/**", "!$test"]
          allow: [&scorecard github.com/scorestream/scorestream/internal/scorecard, *ops, *consumer, *files, *kafka, *metrics, *registry, *state, *targets, *scoring, *schemas, *base]
          deny: *project
    errcheck:
      # A terminal or a closed pipe that refuses output leaves nowhere to report it.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    nolintlint:
      require-explanation: true
      require-specific: true
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/scorestream/scorestream]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
