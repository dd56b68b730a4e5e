package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

var scoreExample = regexp.MustCompile("```sh\nscorestream score ([^`]*)```\n(?:\n```text\n([^`]*)```)?")

func TestTheExampleOfTicketsPrintsWhatTheManualShows(t *testing.T) {
	example := scoreExample.FindStringSubmatch(manual(t)["../../docs/tickets.md"])
	t.Chdir(exampleFiles)
	if run := runScore(t, "", append(strings.Fields(example[1]), "--output=table")...); run.status != 0 || run.stdout != example[2] {
		t.Errorf("status %d\n%s%s", run.status, run.stdout, run.stderr)
	}
}

func TestTheExamplesOfFilesPrintWhatTheManualShows(t *testing.T) {
	page := manual(t)["../../docs/files.md"]
	examples := scoreExample.FindAllStringSubmatch(page, -1)
	if len(examples) == 0 || len(examples) != strings.Count(page, "\nscorestream ") {
		t.Fatalf("only %d of the page's commands would be run", len(examples))
	}
	t.Chdir(exampleFiles)
	for _, example := range examples {
		args := strings.Fields(strings.ReplaceAll(example[1], "\\\n", ""))
		run := runScore(t, "", append(args, "--output=table")...)
		if run.status != 0 || run.stdout == "" || (example[2] != "" && run.stdout != example[2]) {
			t.Errorf("%s: status %d\n%s%s", args, run.status, run.stdout, run.stderr)
		}
	}
	if review, err := os.ReadFile("reviews.jsonl"); err != nil || !strings.Contains(page, string(review)) {
		t.Errorf("the page does not show reviews.jsonl as it is: %v", err)
	}
	if scores := runScore(t, "", "findings.asff.json", "findings.ocsf.jsonl").stdout; strings.Count(scores, "\n") != 2 {
		t.Errorf("two reports gave\n%s", scores)
	}
}
