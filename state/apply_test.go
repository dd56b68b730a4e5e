package state

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/test/rig/must"

	"github.com/scorestream/scorestream/schemas"
)

// recount scores one scan from its events, with no increments.
func recount(inputs []Input) (summary map[string]int64, falsePositives int64, rules map[[2]string]int64) {
	latest := map[schemas.Type]map[string]Input{schemas.ViolationDetected: {}, schemas.ReviewStatusChanged: {}}
	for _, in := range inputs {
		old, known := latest[in.Event.Type][in.Event.ViolationID]
		if !known || in.Event.Time > old.Event.Time || (in.Event.Time == old.Event.Time && in.Offset > old.Offset) {
			latest[in.Event.Type][in.Event.ViolationID] = in
		}
	}
	summary, rules = map[string]int64{"critical": 0, "high": 0, "medium": 0}, map[[2]string]int64{}
	for id, in := range latest[schemas.ViolationDetected] {
		if latest[schemas.ReviewStatusChanged][id].Event.Status == schemas.FalsePositive {
			falsePositives++
			continue
		}
		summary[in.Event.Severity]++
		rules[[2]string{in.Event.RuleID, in.Event.Severity}]++
	}
	return summary, falsePositives, rules
}

func randomStream(random *rand.Rand, n int) []Input {
	const scan = "s"
	inputs := make([]Input, n)
	for i := range inputs {
		violation := fmt.Sprint(random.IntN(n / 3))
		if inputs[i] = detect(int64(i), scan, violation); random.IntN(3) == 0 {
			inputs[i] = dismiss(int64(i), scan, violation)
			inputs[i].Event.Status = schemas.Status(random.IntN(4))
		} else {
			inputs[i].Event.Severity = []string{"critical", "high", "medium", "low"}[random.IntN(4)]
			inputs[i].Event.RuleID = fmt.Sprint("rule", random.IntN(40))
		}
		inputs[i].Event.Time = random.Int64N(20) - 10
	}
	return inputs
}

func TestRacingInstancesInAnyOrderEndInTheRecount(t *testing.T) {
	for seed := range uint64(4) {
		random, first := rand.New(rand.NewPCG(seed, 0)), newProcess(t)
		stream := randomStream(random, 600)
		var instances sync.WaitGroup
		for range 3 {
			p, shuffled := first.peer(), slices.Clone(stream)
			random.Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
			size := 10 + random.IntN(200)
			instances.Go(func() {
				for part := range slices.Chunk(shuffled, size) {
					if _, err := p.Apply(t.Context(), &Batch{InForce: defaults, Inputs: pointers(part), Cache: p.cache}); err != nil {
						t.Error(err)
					}
				}
			})
		}
		instances.Wait()
		summary, falsePositives, rules := recount(stream)
		if got := first.score("s"); !reflect.DeepEqual(got.ViolationSummary, summary) || got.FalsePositives != falsePositives {
			t.Errorf("seed %d: %v and %d false positives, want %v and %d", seed, got.ViolationSummary, got.FalsePositives, summary, falsePositives)
		}
		detail, err := first.Detail(t.Context(), scanKey("s"), nil)
		must.Succeed(t, err)
		got := map[[2]string]int64{}
		for _, c := range detail.Rules {
			got[[2]string{c.Rule, c.Severity}] += c.Count
		}
		if len(rules) <= maxCells || !reflect.DeepEqual(got, rules) {
			t.Errorf("seed %d: counts by rule are %v, want %v, and more than %d of them", seed, got, rules, maxCells)
		}
	}
}

func TestIdsStayTextInKeys(t *testing.T) {
	p := newProcess(t)
	ids := []string{"}", "{a}", "a}b{", "*", "a:b", "v:a", "a/b", "\x00", "é\n", strings.Repeat("x", 256)}
	for i, id := range ids {
		p.apply(detect(int64(2*i), id, id), detect(int64(2*i+1), id, "other"))
	}
	for _, id := range ids {
		if p.expectCounts(id, 2, 0); p.score(id).ScanID != id {
			t.Errorf("scan %q came back as %q", id, p.score(id).ScanID)
		}
	}
}

func TestLargestNumbersSurviveLua(t *testing.T) {
	const most = 1<<53 - 1
	p := newProcess(t)
	in := detect(most-1, "s", "a")
	in.Event.Rows, in.Event.Version = most, most
	p.apply(in)
	if position := p.views()[ShardOf(scanKey("s"))].Positions[detections]; position != most || *p.score("s").Rows != most {
		t.Fatalf("position %d and rows %d, want %d", position, *p.score("s").Rows, most)
	}
}

func TestChangeKeepsItsPartsApart(t *testing.T) {
	p := newProcess(t)
	for i, event := range []schemas.Event{{Survey: `{"q":"a"}`, Time: 9}, {Fields: `{"risk":"Low"}`, Time: 5}, {Fields: `{"risk":"stale"}`, Time: 1}} {
		event.Type, event.ID = schemas.ChangeRequestUpdated, "c"
		p.apply(Input{Event: event, Partition: &detections, Offset: int64(i)})
	}
	e, err := p.Get(t.Context(), schemas.Key{Kind: schemas.Change, ID: "c"})
	must.Succeed(t, err)
	var score schemas.RiskScore
	must.Succeed(t, json.Unmarshal(e.Data(), &score))
	if e.Change.Survey.JSON != `{"q":"a"}` || string(score.SubmittedRisk) != `"Low"` || e.Through(&detections) != 3 {
		t.Fatalf("got %+v through %d", e.Change, e.Through(&detections))
	}
}

func TestDryRunWritesNothing(t *testing.T) {
	p := newProcess(t)
	p.apply(detect(0, "s", "a"))
	inputs := []Input{detect(0, "s", "a"), detect(1, "s", "b")}
	_, err := p.Apply(t.Context(), &Batch{InForce: defaults, Inputs: pointers(inputs), DryRun: true})
	must.Succeed(t, err)
	if p.expectCounts("s", 1, 0); inputs[0].Outcome != Known || inputs[1].Outcome != Changed {
		t.Errorf("outcomes %d and %d, want known and changed", inputs[0].Outcome, inputs[1].Outcome)
	}
}

func FuzzDecodeEntity(f *testing.F) {
	for _, in := range []Input{detect(3, "s", "a"), inTarget(detect(3, "s", "a"), "s")} {
		d := new(Drafts).New(&Entity{Key: in.Key()})
		if err := d.Merge(&in, defaults); err != nil {
			f.Fatal(err)
		}
		d.entity.token, d.entity.body = strings.Repeat("t", tokenBytes), "{}"
		blob := d.entity.appendTo(nil)
		f.Add(blob[:len(blob)-checksumBytes], []byte(d.records[string(appendID(nil, "a"))]))
	}
	f.Fuzz(func(t *testing.T, blob, value []byte) {
		for _, kind := range []schemas.Kind{schemas.Scan, schemas.Change, schemas.Target} {
			e := decodeEntity(schemas.Key{Kind: kind, ID: "s"}, string(appendChecksum(slices.Clone(blob), 0)))
			if e.Damaged || e.token == "" {
				continue
			}
			e.History()
			e.decodeViolation(string(value), &targets.Violation{})
			appendRecords(nil, string(value))
			once := e.appendTo(nil)
			if twice := decodeEntity(e.Key, string(once)).appendTo(nil); !slices.Equal(once, twice) {
				t.Errorf("%q came back as %q", once, twice)
			}
		}
	})
}

func TestEveryIDComesBackFromItsPacking(t *testing.T) {
	const uuid = "0123abcd-ef01-2345-6789-abcdef012345"
	for id, size := range map[string]int{uuid: 17, strings.ToUpper(uuid): 37, uuid[:35] + "g": 37, "00ff": 3, "00f": 4, "0G": 3, "\x03": 2, strings.Repeat("ab", 16): 17} {
		if packed := string(appendID(nil, id)); unpackID(packed) != id || len(packed) != size {
			t.Errorf("%q is packed in %d bytes, want %d, and comes back as %q", id, len(packed), size, unpackID(packed))
		}
	}
}
