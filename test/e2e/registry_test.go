package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

const violationInAvro = `{"type":"record","name":"V","fields":[{"name":"scan_id","type":"string"},{"name":"violation_id","type":"string"},
	{"name":"severity","type":"string"},{"name":"total_rows_scanned","type":"long"}]}`

// schemaRegistry has violationInAvro as schema 1. It answers every request with status, unless that is 0.
type schemaRegistry struct {
	*srfake.Registry
	status atomic.Int32
}

func startRegistry(t *testing.T) *schemaRegistry {
	r := &schemaRegistry{Registry: srfake.New()}
	t.Cleanup(r.Close)
	r.add(1)
	r.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		status := r.status.Load()
		if status != 0 {
			w.WriteHeader(int(status))
		}
		return status != 0
	})
	return r
}

func (r *schemaRegistry) add(id int) {
	r.SeedSchema(fmt.Sprint("subject", id), 1, id, sr.Schema{Schema: strings.Replace(violationInAvro, "V", fmt.Sprint("V", id), 1)})
}

// produceAvro sends a violation of the scan s.
func (d *deployment) produceAvro(topic string, schema byte, id, severity string) {
	d.t.Helper()
	value, err := avro.MustParse(violationInAvro).AppendEncode([]byte{0, 0, 0, 0, schema},
		map[string]any{"scan_id": "s", "violation_id": id, "severity": severity, "total_rows_scanned": 100})
	must.Succeed(d.t, err)
	d.produce(d.topic(topic), "s", string(value))
}

func (d *deployment) expectAnswer(service *rig.Service, path string, status int, text string) {
	d.t.Helper()
	d.eventually(func() error {
		got, body, err := service.Get(path)
		if err == nil && (got != status || !strings.Contains(string(body), text)) {
			err = fmt.Errorf("%s answers %d, %s, and not %d with %q", path, got, body, status, text)
		}
		return err
	})
}

func TestARegistryThatIsDownDelaysOnlyThePartitionsThatNeedIt(t *testing.T) {
	d, registry := deploy(t), startRegistry(t)
	registry.status.Store(http.StatusServiceUnavailable)
	service := d.start("--schema-registry", registry.URL())
	plain := func(topic, key, scan, id string) { d.produce(d.topic(topic), key, violation(scan, id)) }
	plain(workload.Violations, "s", "s", "before")
	d.produceAvro(workload.Violations, 1, "avro", "critical")
	plain(workload.Violations, "s", "s", "behind")
	d.expectAnswer(service, "/readyz", 503, "waits for schema 1: the Schema Registry at "+registry.URL()+" answers with status 503")

	d.produce(d.topic(workload.ScanUpdates), "other", `{"scan_id":"other","total_rows_scanned":5}`)
	d.expectScore(service, "scans/other", `{"compliance_score":100}`)
	d.expectScore(service, "scans/s", `{"compliance_score":99}`)
	registry.status.Store(http.StatusUnauthorized)
	d.eventually(func() error {
		if status := d.run(0, "status"); !strings.Contains(status, "Lag           2") || !strings.Contains(status, "2 records are not scored") || !strings.Contains(status, "refuses the credentials") {
			return fmt.Errorf("status says: %s", status)
		}
		return nil
	})

	// The next owner begins with the delayed record.
	d.stop(service)
	service, err := d.binary.Launch("run", "--schema-registry", registry.URL())
	must.Succeed(t, err)
	t.Cleanup(service.Kill)
	rig.LogOnFailure(t, "second service", service.Logs)
	d.expectAnswer(service, "/readyz", 503, "refuses the credentials")
	registry.status.Store(0)
	d.awaitQuiet()
	d.expectScore(service, "scans/s", `{"compliance_score":97}`)
	d.expectAnswer(service, "/readyz", 200, "ok")
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 0")
}

func TestEveryReaderGetsTheSameEventsWithoutTheRegistry(t *testing.T) {
	d, registry := deploy(t), startRegistry(t)
	service := d.start("--schema-registry", registry.URL(), "--snapshot-every", "0")
	d.produceAvro(workload.Violations, 1, "a", "critical")
	d.produceAvro(workload.Violations, 1, "b", "critical")
	d.produceAvro(workload.Violations, 1, "c", " ")
	d.awaitQuiet()
	registry.Reset()

	d.run(0, "verify", "--repair")
	d.run(0, "verify", "--schema-registry", registry.URL())
	var replayed struct{ Changed, Rejected, Read int }
	if d.runJSON(&replayed, 1, "replay", "--to-earliest", "--execute"); replayed.Changed != 0 || replayed.Rejected != 1 || replayed.Read != 3 {
		t.Errorf("the replay counted %+v", replayed)
	}
	d.stop(service)
	d.loseRedis()
	service = d.start()
	d.expectScore(service, "scans/s", `{"compliance_score":98}`)

	d.send(strings.Replace(d.result(0, "dlq", "export").Stdout, `"severity":" "`, `"severity":"critical"`, 1))
	d.expectScore(service, "scans/s", `{"compliance_score":97}`)

	_, err := d.admin.CreateTopic(t.Context(), 1, 1, nil, d.topic("archive"))
	must.Succeed(t, err)
	d.produceAvro("archive", 1, "d", "critical")
	d.run(0, "replay", "--from-topic", d.topic("archive"), "--type", workload.Violations, "--to-earliest", "--execute")
	d.expectScore(service, "scans/s", `{"compliance_score":96}`)
	d.run(0, "verify")
}

func TestARecordWithNoSchemaIsADeadLetterUntilItsSchemaComes(t *testing.T) {
	const brokenSchema = 9
	d, registry := deploy(t), startRegistry(t)
	service := d.start()
	d.produceAvro(workload.Violations, brokenSchema, "never read", "critical")
	d.produceAvro(workload.Violations, 1, "no flag", "critical")
	d.produce(d.topic(workload.Violations), "s", violation("s", "plain"))
	d.awaitQuiet()
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 2", "--schema-registry")
	d.run(0, "verify", "--schema-registry", registry.URL())
	d.expectText(d.run(0, "dlq", "export", "--schema-registry", registry.URL()), `"violation_id":"no flag"`)
	d.run(0, "verify")
	registry.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		broken := r.URL.Path == fmt.Sprint("/schemas/ids/", brokenSchema)
		if broken {
			w.WriteHeader(http.StatusInternalServerError)
		}
		return broken
	})

	d.stop(service)
	service = d.start("--schema-registry", registry.URL())
	d.expectScore(service, "scans/s", `{"compliance_score":98}`)
	d.produceAvro(workload.Violations, 2, "unknown", "critical")
	d.produceAvro(workload.Violations, 3, "unknown too", "critical")
	d.produce(d.topic(workload.Violations), "s", violation("s", "behind"))
	d.awaitQuiet()
	d.expectScore(service, "scans/s", `{"compliance_score":97}`)
	d.expectText(d.run(0, "dlq", "list"), "Dead letters: 3", "names schema 2: the Schema Registry does not have it")
	if strings.Contains(service.Logs(), "not ready") {
		t.Error("a stray record took the service out of service")
	}

	registry.add(2)
	d.eventually(func() error {
		// The registry's last answer stands for a moment.
		d.produceAvro(workload.Violations, 2, "known", "critical")
		_, body, err := service.Get("/v1/scans/s/score")
		return errors.Join(err, workload.Compare([]byte(`{"compliance_score":95}`), body))
	})
	d.awaitQuiet()
	d.expectAnswer(service, "/v1/status", 200, `"dead_letters":2,`)
	d.run(0, "verify")

	d.stop(service)
	registry.add(3)
	registry.status.Store(http.StatusBadGateway)
	replay := []string{"replay", "--to-earliest", "--execute", "--schema-registry", registry.URL()}
	d.expectText(d.run(1, replay...), "status 502")
	registry.ClearInterceptors()
	d.expectText(d.run(1, replay...), "names schema 9")
	d.expectText(d.run(0, "get", "scan/s", "--json"), `"compliance_score":94,`)
	d.run(0, "verify")
}

func TestALateSchemasRecordCountsThoughItsLetterIsHandledAndRedisIsLost(t *testing.T) {
	d, registry := deploy(t), startRegistry(t)
	service := d.start(often)
	d.produceAvro(workload.Violations, 1, "no flag", "critical")
	d.produce(d.topic(workload.Violations), "s", violation("s", "plain"))
	d.awaitQuiet()
	d.awaitSnapshot()
	d.run(0, "dlq", "mark-handled", "--execute")
	d.stop(service)

	service = d.start("--schema-registry", registry.URL(), never)
	d.expectScore(service, "scans/s", `{"compliance_score":98}`)
	// The snapshot lacks the record, and yet its positions are past it.
	d.stop(service)
	d.loseRedis()
	service = d.start(never)
	d.expectScore(service, "scans/s", `{"compliance_score":98}`)
	d.run(0, "verify")
}
