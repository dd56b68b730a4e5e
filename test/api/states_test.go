package api

import (
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/must"
)

// holdShards marks every shard as being rebuilt, as a recovery does, until release is called.
func holdShards(t *testing.T, server *redis.Client) (release func()) {
	metas, err := server.Keys(t.Context(), "*}:meta").Result()
	must.Succeed(t, err)
	var holds []string
	for _, meta := range metas {
		holds = append(holds, strings.TrimSuffix(meta, "meta")+"hold")
		for field := range server.HGetAll(t.Context(), meta).Val() {
			if strings.Contains(field, "violation-detected") {
				must.Succeed(t, server.HSet(t.Context(), holds[len(holds)-1], field, 1000).Err())
			}
		}
	}
	return func() { must.Succeed(t, server.Del(t.Context(), holds...).Err()) }
}

func TestNoPastOrPartialScoreIsServed(t *testing.T) {
	t.Parallel()
	d := newDeployment().withOwnRedis(t)
	c := d.start(t)
	c.addScanAndChange()
	c.await("/v1/status", `{"state": "ready", "lag": 0}`)
	reads := append([]call{writes[1]}, readsOfState...)
	server := redis.NewClient(&redis.Options{Addr: d.redis.Addr})
	defer func() { _ = server.Close() }()

	// This one waits for a topic, so it never gets to check what Redis holds.
	waiting := d.launch(t, "--no-create-topics", "--control-topic", "missing")
	eventually(t, func() error { _, _, err := waiting.service.Get("/healthz"); return err })
	waiting.expectAll(append(reads, call{"GET", "/v1/stream", ""}, call{"POST", "/v1/what-if/change", `{"fields": {}}`}), 503, `{"code": "starting"}`)
	waiting.get("/v1/status").expect(200, `{"state": "starting", "lag": null}`)
	waiting.get("/readyz").expect(503, `{}`)
	waiting.get("/healthz").expect(200, `{}`)
	waiting.service.Kill()

	release := holdShards(t, server)
	c.expectAll(reads, 503, `{"code": "rebuilding"}`)
	c.await("/v1/status", `{"state": "rebuilding"}`)
	release()

	must.Succeed(t, server.FlushAll(t.Context()).Err())
	for path, want := range map[string]string{
		"/v1/scans":           `{"items": [{"score": {"compliance_score": 85}}]}`,
		"/v1/scans/s/score":   `{"compliance_score": 85}`,
		"/v1/scans/s/history": `{"points": [{"score": 85}]}`,
	} {
		eventually(t, func() error {
			r := c.get(path)
			if r.status != 503 {
				r.expect(200, want)
			}
			return r.differs(200, want)
		})
	}

	d.redis.Close()
	c.expectAll(reads, 503, `{"code": "unavailable"}`)
	c.await("/v1/status", `{"state": "unavailable", "lag": null}`)
	c.get("/healthz").expect(200, `{}`)
	c.send(rows("s", 40))
}

func TestDeletedIsGoneAndNewRulesNeverExplainAnOldScore(t *testing.T) {
	t.Parallel()
	d := newDeployment()
	c := d.start(t)
	c.addScanAndChange()
	const before, after = `{"score": {"compliance_score": 85}, "greatest_weight": 1}`, `{"score": {"compliance_score": 91.67}, "greatest_weight": 4}`
	d.command(t, "rescore", "--rules", "testdata/heavier.yaml", "--execute")
	eventually(t, func() error {
		r := c.get("/v1/scans/s")
		if r.differs(200, before) != nil && r.differs(503, `{"code": "rescoring"}`) != nil {
			r.expect(200, after)
		}
		return r.differs(200, after)
	})

	s := c.stream("?id=s")
	d.command(t, "delete", "scan/s", "--execute")
	name, data := s.next()
	for name == "score" {
		name, data = s.next()
	}
	if name != "deleted" || data != `{"key":"scan/s"}` {
		t.Errorf("the stream gives %s %s", name, data)
	}
	c.expectAll(append([]call{writes[1]}, readsOfState[1:7]...), 404, `{"code": "not_found"}`)
	c.get("/v1/scans").expect(200, `{"items": [], "totals": {"good": 0}}`)
}

func TestSealedScanKeepsItsScoreAndSaysWhyItHasNoViolations(t *testing.T) {
	t.Parallel()
	d := newDeployment()
	c := d.start(t, "--retention", "1s")
	event := detection("s", "1", "critical", "keys")
	event["total_rows_scanned"] = 10
	c.send(event)
	c.await("/v1/scans/s", `{"sealed": true, "score": {"compliance_score": 90}, "terms": [{"count": 1}]}`)
	c.expectAll(append([]call{writes[1]}, readsOfState[4:7]...), 410, `{"code": "sealed"}`)
	c.get("/v1/scans/s/export").expect(410, `{"code": "sealed"}`)

	c.send(review("s", "1", "false_positive"))
	producer, err := kgo.NewClient(kgo.SeedBrokers(broker.Brokers...))
	must.Succeed(t, err)
	defer producer.Close()
	must.Succeed(t, producer.ProduceSync(t.Context(), &kgo.Record{Topic: d.namespace + ".scan-updated", Value: []byte("not JSON")}).FirstErr())
	c.await("/v1/status", `{"state": "ready", "dead_letters": 2, "lag": 0}`)
	c.get("/v1/scans/s/history").expect(200, `{"points": [{"score": 90}]}`)
}
