package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// flatEvent is an event as a line of a file has it.
type flatEvent struct {
	topic, id string
	members   map[string]any
	bad       bool
}

func (e flatEvent) String() string {
	line, _ := json.Marshal(e.members)
	return string(line)
}

// randomStream has many updates to few things, so that most scores turn on which update is the latest.
// Times come out of order, tie, or are left out. The ids start with prefix.
func randomStream(seed uint64, prefix string) (events []flatEvent) {
	random := rand.New(rand.NewPCG(seed, 0))
	pick := func(values ...any) any { return values[random.IntN(len(values))] }
	for range 60 {
		e := flatEvent{id: fmt.Sprint(prefix, seed, "-", random.IntN(3))}
		status := pick("pending", "approved", "False Positive", "false_positive")
		switch e.topic = pick(workload.Violations, workload.Violations, workload.Reviews, workload.ScanUpdates, workload.Changes).(string); e.topic {
		case workload.Violations:
			e.members = map[string]any{
				"scan_id": e.id, "violation_id": pick(1, "1", 2, "x"), "severity": pick("critical", "High", "medium", "low"),
				"status": pick(nil, nil, status), pick("total_rows_scanned", "total_rows").(string): pick(nil, 10, "12"),
			}
		case workload.Reviews:
			e.members = map[string]any{"scan_id": e.id, "violation_id": pick(1, 2, "x"), "status": status}
		case workload.ScanUpdates:
			e.members = map[string]any{"scan_id": e.id, "total_rows_scanned": 5 + random.IntN(20), "status": pick(nil, "completed")}
		default:
			e.members = map[string]any{"change_id": e.id, "fields": map[string]any{
				"impact": pick("low", "medium", "high"), "planned_start_date": pick(nil, "2025-03-04 12:00"),
			}}
		}
		at := time.Date(2025, 3, 1+random.IntN(3), 9, 0, 0, 1000*random.IntN(2), time.UTC)
		e.members["type"], e.members["version"] = e.topic, pick(nil, nil, nil, nil, 1)
		e.members["time"] = pick(nil, at, at, at.In(time.FixedZone("", -5*3600)), at.Format(time.DateTime))
		if e.bad = random.IntN(20) == 0; e.bad {
			e.members[pick("time", "version").(string)] = "2999-01-01T00:00:00Z"
		}
		events = append(events, e)
	}
	return events
}

func asLines(events []flatEvent) (lines []string) {
	for _, e := range events {
		lines = append(lines, e.String())
	}
	return lines
}

func (d *deployment) producePlain(events []flatEvent) {
	var records []*kgo.Record
	for _, e := range events {
		delete(e.members, "type")
		records = append(records, &kgo.Record{Topic: d.topic(e.topic), Key: []byte(e.id), Value: []byte(e.String())})
	}
	must.Succeed(d.t, d.kafka.ProduceSync(d.t.Context(), records...).FirstErr())
}

// post sends the good events as one array, and each bad one alone, since it would refuse the array.
func (d *deployment) post(service *rig.Service, events []flatEvent) {
	expect := func(status int, body string) {
		response, err := http.Post(service.URL+"/v1/events", "application/json", strings.NewReader(body))
		must.Succeed(d.t, err)
		if must.Succeed(d.t, response.Body.Close()); response.StatusCode != status {
			d.t.Fatalf("%s is answered with %d", body, response.StatusCode)
		}
	}
	var good []string
	for _, e := range events {
		if e.bad {
			expect(http.StatusBadRequest, e.String())
		} else {
			good = append(good, e.String())
		}
	}
	expect(http.StatusAccepted, "["+strings.Join(good, ",")+"]")
}

func TestAnyStreamScoresAlikeThroughScoreSendTheTopicsAndHTTP(t *testing.T) {
	d := deploy(t)
	service := d.start()
	var sent, all []string
	for seed := range uint64(25) {
		byFile, byTopic, byHTTP := randomStream(seed, "send"), randomStream(seed, "topic"), randomStream(seed, "http")
		sent = append(sent, asLines(byFile)...)
		all = slices.Concat(all, asLines(byFile), asLines(byTopic), asLines(byHTTP))
		d.producePlain(byTopic)
		d.post(service, byHTTP)
	}
	d.run(1, "send", d.file("sent.jsonl", sent...))
	d.awaitQuiet()
	published := d.published(d.topic(workload.Scores))
	scored := strings.Split(strings.TrimSpace(d.result(1, "score", d.file("all.jsonl", all...)).Stdout), "\n")
	if len(scored) != len(published) || len(scored) < 400 {
		t.Errorf("score gives %d scores, and the service %d", len(scored), len(published))
	}
	for _, line := range scored {
		var ids struct {
			Scan   string `json:"scan_id"`
			Change string `json:"change_id"`
		}
		must.Succeed(t, json.Unmarshal([]byte(line), &ids))
		key := "scan/" + ids.Scan
		if ids.Change != "" {
			key = "change/" + ids.Change
		}
		if err := workload.Compare([]byte(line), published[key]); err != nil {
			t.Errorf("%s: %v", key, err)
		}
	}
}

func TestWhatIsIgnoredInPlainJSONIsLoggedOnceAndCounted(t *testing.T) {
	d := deploy(t)
	service := d.start()
	for i := range 3 {
		d.produce(d.topic(workload.Violations), "s", fmt.Sprintf(`{"scan_id":"s","violation_id":%d,"severity":"high","total_rows":10}`, i))
	}
	d.produce(d.topic(workload.Reviews), "s", `{"scan_id":"s","violation_id":0,"status":"false_positive","time":"noon"}`)
	d.produce(d.topic(workload.Reviews), "s", `{"scanId":"s","violation_id":1,"status":"false_positive"}`)
	d.awaitQuiet()
	d.expectScore(service, "scans/s", `{"compliance_score":null,"false_positives":1}`)
	_, metrics, err := service.Get("/metrics")
	must.Succeed(t, err)
	d.expectText(string(metrics), "scorestream_event_warnings_total 4")
	if log := service.Logs(); strings.Count(log, "without its total_rows_scanned") != 1 || strings.Count(log, "without its time") != 1 {
		t.Error(log)
	}
	d.expectText(d.run(0, "dlq", "list"), "meant to be scan_id?")
}

func TestACorrectedDeadLetterKeepsTheTimeOfItsPlainJSON(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.send(violation("s", "a"), violation("s", "b"), review("approved", "2026-03-05T00:00:00Z"))
	d.produce(d.topic(workload.Reviews), "s", `{"scan_id":"s","violation_id":"a","status":"wontfix","time":"2026-03-04T00:00:00Z"}`)
	d.produce(d.topic(workload.Reviews), "s", `{"scan_id":"s","violation_id":"b","status":"wontfix","time":"noon"}`)
	d.awaitQuiet()
	d.send(strings.ReplaceAll(d.result(0, "dlq", "export").Stdout, "wontfix", "false_positive"))
	d.expectScore(service, "scans/s", `{"compliance_score":99,"false_positives":1}`)
}
