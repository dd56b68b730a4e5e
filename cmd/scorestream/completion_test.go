package main

import (
	"strings"
	"testing"
)

func TestCompletions(t *testing.T) {
	root := parser(t).Model.Node
	for line, want := range map[string]string{
		"scorestream res":                             "rescore",
		"scorestream list t":                          "targets",
		"scorestream get ro":                          "rollup",
		"scorestream watch --ta":                      "--target --target-score-topic",
		"./scorestream comp":                          "completion",
		"scorestream dlq ":                            "list export mark-handled",
		"scorestream help dlq e":                      "export",
		"scorestream completion ":                     "bash zsh fish",
		"scorestream replay --execute --to-":          "--to-earliest --to-datetime --to-offset",
		"scorestream verify --ex":                     "",
		"scorestream run --log-format ":               "text json",
		"scorestream rules show --namespace a --json": "--json",
		"scorestream run --rules ":                    "",
		"scorestream send ":                           "",
		"scorestream":                                 "",
	} {
		if got := strings.Join(completions(root, line), " "); got != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}
