//go:build real

package interop_test

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

var (
	// The vectors lean on what a client's library could bend: times to the microsecond and in other zones,
	// the largest integers, numbers as ids, nulls, and text outside ASCII.
	//go:embed testdata/events.jsonl
	vectors string
	//go:embed testdata/scores.json
	vectorScores []byte
)

func showsVectorScores(shown map[string][]byte) error {
	var want map[string]json.RawMessage
	if err := json.Unmarshal(vectorScores, &want); err != nil {
		return err
	}
	if got, want := slices.Sorted(maps.Keys(shown)), slices.Sorted(maps.Keys(want)); !slices.Equal(got, want) {
		return fmt.Errorf("the keys are %q, want %q", got, want)
	}
	for key, score := range shown {
		if err := workload.Compare(want[key], score); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	return nil
}

func TestSDKsInBothModes(t *testing.T) {
	for language, c := range map[string]client{"Java": java, "Python": python} {
		for _, mode := range []string{"binary", "structured"} {
			t.Run(language+"/"+mode, func(t *testing.T) {
				t.Parallel()
				d := deploy(t, "--event-mode", mode)
				d.send(t, c, vectors, mode)
				d.watch(t, c, showsVectorScores)

				// The SDKs read either mode, so see that this one was really on the wire.
				for _, topic := range []string{workload.Violations, workload.Scores} {
					for _, r := range d.read(t, topic) {
						if isBinary := workload.Header(r, "ce_specversion") == "1.0"; isBinary != (mode == "binary") {
							t.Fatalf("a record of %s is not in %s mode: %q", topic, mode, r.Headers)
						}
					}
				}
			})
		}
	}
}

// The file mixes a whole CloudEvent with flat ones.
func TestDetectorsSendTheManualsExample(t *testing.T) {
	for language, c := range map[string]client{"Java": java, "Python": python} {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			d := deploy(t)
			d.send(t, c, must.Read(t, examples, "files/events.jsonl"), "binary")
			d.watch(t, c, func(shown map[string][]byte) error {
				return cmp.Or(
					workload.Compare([]byte(`{"compliance_score":97.08,"false_positives":1}`), shown["scan/customers"]),
					workload.Compare([]byte(`{"change_id":"CHG-1001"}`), shown["change/CHG-1001"]))
			})
		})
	}
}

func TestKcatWithPlainJSON(t *testing.T) {
	t.Parallel()
	deploy(t).playWithKcat(t)
}

func TestKcatAgainstDev(t *testing.T) {
	t.Parallel()
	broker, err := rig.FreeAddr()
	must.Succeed(t, err)
	start(t, "dev", "--data-dir", t.TempDir(), "--kafka-listen", broker)
	deployment{brokers: []string{broker}}.playWithKcat(t)
}

func (d deployment) playWithKcat(t *testing.T) {
	for eventType, lines := range plainVectors(t) {
		d.send(t, kcat, lines, eventType)
	}
	d.watch(t, kcat, func(shown map[string][]byte) error {
		for key, value := range shown {
			var envelope struct{ Data json.RawMessage }
			if err := json.Unmarshal(value, &envelope); err != nil {
				return err
			}
			shown[key] = envelope.Data
		}
		return showsVectorScores(shown)
	})
}

// plainVectors returns kcat's input for each type. Plain JSON has no time but its record's, so it goes in time order.
func plainVectors(t *testing.T) map[string]string {
	type vector struct {
		Type string
		Time time.Time
		line string
	}
	var all []vector
	for line := range strings.Lines(vectors) {
		var v vector
		var data map[string]json.RawMessage
		must.Succeed(t, cmp.Or(json.Unmarshal([]byte(line), &v), json.Unmarshal([]byte(line), &data)))
		delete(data, "type")
		delete(data, "time")
		value, err := json.Marshal(data)
		must.Succeed(t, err)
		v.line = fmt.Sprintf("%s%s\t%s\n", data["scan_id"], data["change_id"], value)
		all = append(all, v)
	}
	slices.SortStableFunc(all, func(a, b vector) int { return a.Time.Compare(b.Time) })
	input := map[string]string{}
	for _, v := range all {
		input[v.Type] += v.line
	}
	return input
}
