package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/scorestream/scorestream/internal/files/rulesfile"
	"github.com/scorestream/scorestream/scoring"
)

// checkRulesText runs "rules check" on a file named rules.yaml that holds text.
func checkRulesText(t *testing.T, text string, asJSON bool) (stdout, stderr string, err error) {
	t.Helper()
	t.Chdir(t.TempDir())
	if err := os.WriteFile("rules.yaml", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, warnings strings.Builder
	err = (&rulesCheckCmd{File: "rules.yaml", JSON: asJSON}).check(&out, &warnings)
	return out.String(), warnings.String(), err
}

func TestRulesCheckOutlinesTheFile(t *testing.T) {
	stdout, stderr, err := checkRulesText(t, rulesfile.Starter, false)
	want := `Version     06125036
Time zone   UTC
Severities  critical 1, high 0.75, medium 0.5
Bands       warning from 50, good from 80
Levels      Low to 25, Medium to 50, High to 75
Policies, in the order tried
  1. Production: 70% profile standard, 30% survey readiness
  2. Basic Risk Awareness: built in
`
	if stdout != want || stderr != "" || err != nil {
		t.Errorf("got %v with %q and:\n%s", err, stderr, stdout)
	}
	if stdout, _, _ := checkRulesText(t, "", false); !strings.Contains(stdout, "the file changes nothing") {
		t.Errorf("an empty file gives:\n%s", stdout)
	}
}

func TestRulesCheckListsErrorsByLine(t *testing.T) {
	stdout, _, err := checkRulesText(t, "timezon: UTC\nrisk: {levels: {low: -1}}", true)
	want := `rules.yaml:1: top level: unknown key "timezon"; did you mean "timezone"?
rules.yaml:2: low: "-1" is negative; use 0 or more`
	if err == nil || err.Error() != want || exitStatus(err) != exitUsage {
		t.Errorf("got %v", err)
	}
	var report struct {
		Valid  bool
		Errors []scoring.Problem
	}
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || report.Valid || len(report.Errors) != 2 || report.Errors[1].Line != 2 {
		t.Errorf("got %v for the report %s", err, stdout)
	}
}

func TestRulesCheckWarnsAndPasses(t *testing.T) {
	stdout, stderr, err := checkRulesText(t, "risk:\n  profiles:\n    spare: [{field: f, rules: [{is: a, score: 1}]}]", true)
	if want := "rules.yaml:3: warning: profile \"spare\" is not used by any policy\n"; stderr != want || err != nil {
		t.Errorf("got %v and %q", err, stderr)
	}
	if !json.Valid([]byte(stdout)) || !strings.HasPrefix(stdout, `{"valid":true,"rules_version":"`) || !strings.Contains(stdout, `"warnings":[{"line":3,`) {
		t.Errorf("the report is %s", stdout)
	}
}

func TestRulesReadTheSameInAnyEncoding(t *testing.T) {
	text := strings.Replace(rulesfile.Starter, "name: Production", "name: Prüfung", 1)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	want, _, _ := checkRulesText(t, text, false)
	for name, saved := range map[string]string{
		"marked": "\ufeff" + text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "UTF-16": utf16, "guessed": strings.ReplaceAll(text, "ü", "\xfc"),
	} {
		got, stderr, err := checkRulesText(t, saved, false)
		if got != want || err != nil || strings.Contains(stderr, "read as Windows-1252") != (name == "guessed") {
			t.Errorf("%s: got %v with %q and:\n%s", name, err, stderr, got)
		}
	}
}

func TestLoadRules(t *testing.T) {
	if rules, err := loadRules(""); rules != scoring.DefaultRules() || err != nil {
		t.Errorf("no path gives %v, %v", rules, err)
	}
	dir := t.TempDir()
	for name, content := range map[string]string{"rules.pdf": "%PDF-1.7", "huge.yaml": strings.Repeat("#\n", 3<<20)} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for name, want := range map[string]string{"absent.yaml": "no such file", ".": "directory", "rules.pdf": "PDF", "huge.yaml": "512 KiB"} {
		path := filepath.Join(dir, name)
		if _, err := loadRules(path); exitStatus(err) != exitUsage || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", name, err)
		}
	}
	if err := execute(t.Context(), []string{"rules", "check", ""}); exitStatus(err) != exitUsage {
		t.Errorf("checking an empty name gives %v", err)
	}
}

func TestRulesInitNeverOverwrites(t *testing.T) {
	var stdout, stderr strings.Builder
	if err := (&rulesInitCmd{}).write(&stdout, &stderr); err != nil || stdout.String() != rulesfile.Starter {
		t.Errorf("got %v and %q", err, stdout.String())
	}
	command := rulesInitCmd{File: filepath.Join(t.TempDir(), "rules.yaml")}
	if err := command.write(&stdout, &stderr); err != nil {
		t.Fatal(err)
	}
	if rules, err := loadRules(command.File); err != nil || string(rules.Source()) != rulesfile.Starter {
		t.Fatalf("the new file gives %v", err)
	}
	if err := os.WriteFile(command.File, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	err := command.write(&stdout, &stderr)
	if kept, _ := os.ReadFile(command.File); err == nil || !strings.Contains(err.Error(), "already exists") || string(kept) != "mine" {
		t.Errorf("got %v, and the file holds %q", err, kept)
	}
}
