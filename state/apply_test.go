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

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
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
					if _, err := p.Apply(t.Context(), &Batch{InForce: defaults, Inputs: part}); err != nil {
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
		detail, err := first.Detail(t.Context(), "s", nil)
		succeed(t, err)
		got := map[[2]string]int64{}
		for _, c := range detail.Rules {
			got[[2]string{c.Rule, c.Severity}] += c.Count
		}
		if len(rules) <= maxCells || !reflect.DeepEqual(got, rules) {
			t.Errorf("seed %d: counts by rule are %v, want %v, and more than %d of them", seed, got, rules, maxCells)
		}
	}
}

func TestCostOfAnEventDoesNotDependOnTheSizeOfItsScan(t *testing.T) {
	cost := func(size int) int64 {
		p := newProcess(t)
		inputs := make([]Input, size)
		for i := range inputs {
			inputs[i] = detect(int64(i), "s", fmt.Sprint(i))
			inputs[i].Event.RuleID = fmt.Sprintf("rule%06d", i)
		}
		p.apply(inputs...)
		p.expectCounts("s", int64(size), 0)
		p.tap.bytes.Store(0)
		p.apply(detect(int64(size), "s", "one more"))
		return p.tap.bytes.Load()
	}
	if small, large := cost(200), cost(20_000); large > small*11/10 {
		t.Errorf("an event moves %d bytes in a small scan and %d in one a hundred times the size", small, large)
	}
}

func TestSparedReadsNeverMissAViolation(t *testing.T) {
	for seed := range uint64(6) {
		random, author := rand.New(rand.NewPCG(seed, 1)), newProcess(t)
		other, stream := author.peer(), randomStream(random, 300)
		intrusion := random.IntN(45) // Past 29, the author is left alone.
		for i, part := range slices.Collect(slices.Chunk(stream, 10)) {
			if i == intrusion {
				other.apply(part...)
			} else {
				author.apply(part...)
			}
		}
		summary, falsePositives, _ := recount(stream)
		if got := author.score("s"); !reflect.DeepEqual(got.ViolationSummary, summary) || got.FalsePositives != falsePositives {
			t.Errorf("seed %d: %v and %d false positives, want %v and %d", seed, got.ViolationSummary, got.FalsePositives, summary, falsePositives)
		}
		if authored := author.cursor.shard(ShardOf(scanKey("s"))).token("s") != ""; authored != (intrusion > 29) {
			t.Errorf("seed %d: authored is %t after an intrusion at %d", seed, authored, intrusion)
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
	succeed(t, err)
	var score schemas.RiskScore
	succeed(t, json.Unmarshal(e.Data(), &score))
	if e.Change.Survey.JSON != `{"q":"a"}` || string(score.SubmittedRisk) != `"Low"` || e.Through(&detections) != 3 {
		t.Fatalf("got %+v through %d", e.Change, e.Through(&detections))
	}
}

func TestDryRunWritesNothing(t *testing.T) {
	p := newProcess(t)
	p.apply(detect(0, "s", "a"))
	inputs := []Input{detect(0, "s", "a"), detect(1, "s", "b")}
	_, err := p.Apply(t.Context(), &Batch{InForce: defaults, Inputs: inputs, DryRun: true})
	succeed(t, err)
	if p.expectCounts("s", 1, 0); inputs[0].Outcome != Known || inputs[1].Outcome != Changed {
		t.Errorf("outcomes %d and %d, want known and changed", inputs[0].Outcome, inputs[1].Outcome)
	}
}

func TestDamagedRecordStopsItsEventsAndNamesTheRemedy(t *testing.T) {
	p := newProcess(t)
	p.apply(detect(0, "s", "a"))
	succeed(t, p.client.HSet(t.Context(), p.shardOf(scanKey("s")).entities, "scan/s", "edited by hand").Err())
	if _, err := p.try(detect(1, "s", "b")); err == nil || !strings.Contains(err.Error(), "verify --repair") {
		t.Fatalf("got %v", err)
	}
}

func FuzzDecodeEntity(f *testing.F) {
	e := &Entity{Key: scanKey("s"), token: strings.Repeat("t", tokenBytes), body: "{}"}
	var v scoring.Violation
	in := detect(3, "s", "a")
	in.Partition = &offsets.Partition{Topic: "t", Index: 2}
	e.merge(&in, &v, defaults)
	violation := e.appendViolation(nil, &v)
	f.Add(e.appendTo(nil), violation)
	f.Fuzz(func(t *testing.T, blob, value []byte) {
		for _, kind := range []schemas.Kind{schemas.Scan, schemas.Change} {
			e := decodeEntity(schemas.Key{Kind: kind, ID: "s"}, string(blob))
			if e.Damaged || e.token == "" {
				continue
			}
			e.History()
			e.decodeViolation(string(value), &scoring.Violation{})
			if again := decodeEntity(e.Key, string(e.appendTo(nil))); !reflect.DeepEqual(e, again) {
				t.Errorf("%+v came back as %+v", e, again)
			}
		}
	})
}
