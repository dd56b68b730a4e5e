package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/files/rulesfile"
	"github.com/scorestream/scorestream/scoring"
)

type rulesCmd struct {
	Check  rulesCheckCmd  `cmd:"" help:"Check a rules file, and print its version and an outline."`
	Init   rulesInitCmd   `cmd:"" help:"Write a commented rules file to start from."`
	Show   rulesShowCmd   `cmd:"" help:"Print the rules that are in force in the service."`
	Schema rulesSchemaCmd `cmd:"" help:"Print the JSON Schema of the rules file, for editors."`
}

func (rulesCmd) Help() string {
	return `A rules file holds the severity weights, bands, risk policies, profiles and surveys.

Examples:

  scorestream rules init rules.yaml
  scorestream rules check rules.yaml
  scorestream score --rules rules.yaml events.jsonl`
}

type rulesCheckCmd struct {
	File string `arg:"" help:"The rules file."`
	JSON bool   `help:"Print the outline, or the errors, as JSON."`
}

func (rulesCheckCmd) Help() string {
	return `Lists every error as FILE:LINE and exits with status 2. Parts that can never take effect, such as an unreachable policy or an unused profile, earn a warning and leave the status 0.

Examples:

  scorestream rules check rules.yaml
  scorestream rules check --json rules.yaml | jq -r .rules_version`
}

func (c *rulesCheckCmd) Run() error { return c.check(os.Stdout, os.Stderr) }

func (c *rulesCheckCmd) check(stdout, stderr io.Writer) error {
	if c.File == "" { // As from an unset shell variable: the defaults must not pass for the file.
		return usageError(errors.New("the name of the rules file is empty"))
	}
	rules, warnings, err := readRules(c.File)
	report := struct {
		Valid  bool             `json:"valid"`
		Errors scoring.Problems `json:"errors,omitempty"`
		*scoring.Summary
	}{Valid: err == nil}
	if invalid, ok := errors.AsType[*rulesError](err); ok {
		report.Errors = invalid.problems
	} else if err != nil {
		report.Errors = scoring.Problems{{Message: err.Error()}}
	} else {
		report.Summary = new(rules.Summary())
		report.Warnings = append(report.Warnings, warnings...)
		warnings = report.Warnings
	}
	printRulesWarnings(stderr, c.File, warnings)
	if c.JSON {
		return cmp.Or(err, json.NewEncoder(stdout).Encode(report))
	}
	if err == nil {
		_, err = io.WriteString(stdout, rulesOutline(report.Summary))
	}
	return err
}

func rulesOutline(s *scoring.Summary) string {
	severities := slices.SortedFunc(maps.Keys(s.Severities), func(a, b string) int {
		first, _ := decimal.Parse(string(s.Severities[a]))
		second, _ := decimal.Parse(string(s.Severities[b]))
		return cmp.Or(second.Compare(first), strings.Compare(a, b))
	})
	for i, name := range severities {
		severities[i] = name + " " + string(s.Severities[name])
	}
	var b strings.Builder
	b.WriteString("Version     " + s.Version)
	if s.Version == scoring.DefaultRules().Version() {
		b.WriteString(" (the defaults: the file changes nothing)")
	}
	fmt.Fprintf(&b, "\nTime zone   %s\n", s.Timezone)
	fmt.Fprintf(&b, "Severities  %s\n", strings.Join(severities, ", "))
	fmt.Fprintf(&b, "Bands       warning from %s, good from %s\n", s.Bands["warning"], s.Bands["good"])
	fmt.Fprintf(&b, "Levels      Low to %s, Medium to %s, High to %s\n", s.Levels["low"], s.Levels["medium"], s.Levels["high"])
	b.WriteString("Policies, in the order tried\n")
	for i, p := range s.Policies {
		var parts []string
		if p.BuiltIn {
			parts = append(parts, "built in")
		} else if p.Profile != "" {
			parts = append(parts, fmt.Sprintf("%s%% profile %s", p.Weightage.Profile, p.Profile))
		}
		if p.Survey != "" {
			parts = append(parts, fmt.Sprintf("%s%% survey %s", p.Weightage.Survey, p.Survey))
		}
		fmt.Fprintf(&b, "%3d. %s: %s\n", i+1, p.Name, strings.Join(parts, ", "))
	}
	if len(s.Floors) > 0 {
		b.WriteString("Floors, highest first\n")
	}
	for i, f := range s.Floors {
		fmt.Fprintf(&b, "%3d. %s: at least %s\n", i+1, f.Name, f.Level)
	}
	return b.String()
}

type rulesInitCmd struct {
	File string `arg:"" optional:"" help:"The file to create. By default, standard output."`
}

func (rulesInitCmd) Help() string {
	return `The file is valid as it stands. An existing file is never overwritten.

Examples:

  scorestream rules init rules.yaml
  scorestream rules init | less`
}

func (c *rulesInitCmd) Run() error { return c.write(os.Stdout, os.Stderr) }

func (c *rulesInitCmd) write(stdout, stderr io.Writer) error {
	if c.File == "" || c.File == "-" {
		_, err := io.WriteString(stdout, rulesfile.Starter)
		return err
	}
	file, err := os.OpenFile(c.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists and was left as it is; give another name", c.File)
	} else if err != nil {
		return err
	}
	_, err = file.WriteString(rulesfile.Starter)
	if err := cmp.Or(err, file.Close()); err != nil {
		// A file that was cut short could still parse, as other rules.
		return errors.Join(err, os.Remove(c.File))
	}
	fmt.Fprintf(stderr, "Wrote %s. Edit it, then check it with \"scorestream rules check\".\n", c.File)
	return nil
}

type rulesSchemaCmd struct{}

func (rulesSchemaCmd) Help() string {
	return `Editors that use the YAML language server then complete keys and mark mistakes.

Example, and the line to put at the top of the rules file:

  scorestream rules schema > rules.schema.json
  # yaml-language-server: $schema=rules.schema.json`
}

func (rulesSchemaCmd) Run() error {
	_, err := os.Stdout.WriteString(rulesfile.Schema)
	return err
}
