package scoring

import (
	"encoding/json"
	"flag"
	"os"
	"testing"
	"time"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

// TestMain seeds the property tests. A -rapid.seed on the command line overrides it.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "20260302", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// eventTime is when the events of these tests happen: a Monday.
var eventTime = time.Date(2026, 3, 2, 9, 0, 0, 0, time.UTC)

func mustParse(t must.Test, text string) *Rules {
	t.Helper()
	rules, err := ParseRules([]byte(text))
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, text)
	}
	return rules
}

func toJSON(t must.Test, v any) string {
	t.Helper()
	text, err := json.Marshal(v)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return string(text)
}

func changeOf(fields, survey string) *Change {
	stamp := Stamp{Time: eventTime.UnixMicro()}
	return &Change{Fields: Part{fields, stamp}, Survey: Part{survey, stamp}}
}

// withProfile returns a rules file whose one profile, on line 6, scores every change.
func withProfile(parameters string) string {
	return "timezone: Europe/Berlin\nrisk:\n  policies:\n    - {name: All, profile: p}\n  profiles:\n    p: [" + parameters + "]\n"
}

func withRule(rule string) string { return withProfile("{field: f, rules: [{" + rule + "}]}") }

// ledger merges events as the service does.
type ledger struct {
	scans      map[string]*Scan
	violations map[[2]string]*Violation
	changes    map[string]*Change
}

func newLedger() *ledger {
	return &ledger{map[string]*Scan{}, map[[2]string]*Violation{}, map[string]*Change{}}
}

func obtain[K comparable, V any](m map[K]*V, key K) *V {
	if m[key] == nil {
		m[key] = new(V)
	}
	return m[key]
}

func (l *ledger) apply(t must.Test, e *schemas.Event, at Origin) (changed bool) {
	t.Helper()
	if e.Type == schemas.ChangeRequestUpdated {
		return obtain(l.changes, e.ID).Merge(e, at)
	}
	var v *Violation
	if e.Type != schemas.ScanUpdated {
		v = obtain(l.violations, [2]string{e.ID, e.ViolationID})
	}
	changed, err := obtain(l.scans, e.ID).Merge(v, e, at)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return changed
}

// wantKeys compares the keys that want has with those of a score, as JSON.
func wantKeys(t *testing.T, score any, want string) {
	t.Helper()
	var got, wanted map[string]any
	if err := json.Unmarshal([]byte(toJSON(t, score)), &got); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal([]byte(want), &wanted); err != nil {
		t.Fatal(err)
	}
	for key, value := range wanted {
		if _, present := got[key]; !present || toJSON(t, got[key]) != toJSON(t, value) {
			t.Errorf("%s = %s, want %s", key, toJSON(t, got[key]), toJSON(t, value))
		}
	}
}
