package scoring

import (
	"regexp"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

var fenced = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")

// An example gives rules (yaml), then events (jsonl) and the score that they lead to (json).
func TestTheWorkedExamples(t *testing.T) {
	checked := 0
	for _, example := range strings.Split(must.Read(t, "../docs/scoring.md"), "\n### Example: ")[1:] {
		example, _, _ = strings.Cut(example, "\n## ")
		title, _, _ := strings.Cut(example, "\n")
		t.Run(title, func(t *testing.T) {
			rules, state := DefaultRules(), newLedger()
			var last schemas.Event
			var at Origin
			for _, block := range fenced.FindAllStringSubmatch(example, -1) {
				switch block[1] {
				case "yaml":
					rules = mustParse(t, block[2])
				case "jsonl":
					for line := range strings.Lines(block[2]) {
						if err := schemas.Decode(&schemas.Record{Value: []byte(line), Recorded: eventTime}, &last); err != nil {
							t.Fatal(err)
						}
						at.Offset++
						state.apply(t, &last, at)
					}
				default:
					if checked++; last.Type == schemas.ChangeRequestUpdated {
						wantKeys(t, rules.Risk(last.ID, state.changes[last.ID]), block[2])
					} else {
						wantKeys(t, rules.Compliance(last.ID, state.scans[last.ID]), block[2])
					}
				}
			}
		})
	}
	if checked != 4 {
		t.Errorf("checked %d scores, want 4", checked)
	}
}

func TestTheManualShowsTheBuiltInProfile(t *testing.T) {
	if !strings.Contains(must.Read(t, "../docs/scoring.md"), "```yaml\n"+string(builtInProfile)+"```") {
		t.Error("docs/scoring.md differs from builtin.yaml")
	}
}

func TestTheReferenceShowsRealFilesAndErrors(t *testing.T) {
	page := must.Read(t, "../docs/rules.md")
	blocks := fenced.FindAllStringSubmatch(page, -1)
	mustParse(t, blocks[0][2])
	_, err := ParseRules([]byte(blocks[1][2]))
	if want := strings.ReplaceAll(strings.TrimSpace(blocks[2][2]), "rules.yaml:", "line "); err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
	for _, key := range testKeys {
		if !strings.Contains(page, "`"+key+"`") {
			t.Errorf("%s is not documented", key)
		}
	}
}
