package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/cases"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestCasesThroughSendAndRun(t *testing.T) {
	all, err := cases.All()
	must.Succeed(t, err)
	t.Logf("%d folders of cases lie beside the repository", len(all))
	for _, c := range all {
		t.Run(c.Name, func(t *testing.T) {
			d := deploy(t)
			service := d.start("--rules=" + c.Rules)
			d.start("--rules=" + c.Rules)
			d.awaitMembers(2)
			must.Succeed(t, c.CompareRejected(d.result(min(len(c.Rejected), 1), "send", c.Events).Stderr))
			d.awaitQuiet()
			for key, data := range d.newest(d.topic(workload.Scores)) {
				kind, id, _ := strings.Cut(key, "/")
				d.expectScore(service, kind+"s/"+url.PathEscape(id), string(data))
			}
			// Roll-ups trail their targets.
			d.eventually(func() error {
				var scores bytes.Buffer
				for _, data := range d.allPublished() {
					scores.Write(append(data, '\n'))
				}
				return c.Compare(scores.Bytes())
			})
		})
	}
}

func TestMixedStreamOnTwoInstances(t *testing.T) {
	d := deploy(t)
	first := d.start("--rules", d.rules(workload.FirstRules))
	d.generate(1500)
	second := d.start()
	d.generate(1500)
	d.check(workload.FirstRules, first, second)
	d.underLoad(func() { d.stop(first) })
	d.check(workload.FirstRules, second)
}

func TestSigtermDrains(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.produce(d.topic(workload.Violations), "s", violation("s", "a"))
	d.expectScore(service, "scans/s", `{"compliance_score":99}`)
	d.stop(service)
	lag, err := workload.Lag(t.Context(), d.kafka, d.load.Group(), d.load.Inputs()...)
	if must.Succeed(t, err); lag != 0 || d.published(d.topic(workload.Scores))["scan/s"] == nil {
		t.Fatalf("it left lag %d, or the score unpublished", lag)
	}
}

func TestLostStateIsRebuiltUnderTheRulesInForce(t *testing.T) {
	d := deploy(t)
	service := d.start("--rules", d.rules(workload.SecondRules))
	d.generate(1000)
	d.check(workload.SecondRules, service)
	letters := len(d.records(d.topic(workload.DeadLetters)))
	mark, err := d.load.Mark(t.Context(), broker.Brokers)
	must.Succeed(t, err)
	d.stop(service)
	d.loseRedis()
	service = d.start()
	must.Succeed(t, d.load.Check(t.Context(), workload.Target{
		Brokers: broker.Brokers, URLs: []string{service.URL}, Rules: workload.SecondRules, Marks: []*workload.Mark{mark}, Patience: patience,
	}))
	if again := len(d.records(d.topic(workload.DeadLetters))); again != letters {
		t.Errorf("the rebuild turned %d dead letters into %d", letters, again)
	}
}

func TestTopicsAreCreatedForTheirJobs(t *testing.T) {
	d := deploy(t)
	d.start()
	for name, want := range map[string]string{workload.Violations: "retention.ms=-1", "score-control": "retention.ms=-1", workload.Scores: "cleanup.policy=compact"} {
		resources, err := d.admin.DescribeTopicConfigs(t.Context(), d.topic(name))
		must.Succeed(t, err)
		var settings []string
		for _, config := range resources[0].Configs {
			settings = append(settings, config.Key+"="+config.MaybeValue())
		}
		d.expectText(strings.Join(settings, " "), want)
	}
}

func TestOwnTopicsBinaryModeAndWaitingForThem(t *testing.T) {
	d := deploy(t)
	names := map[string]string{}
	args := []string{"run", "--no-create-topics", "--no-scan-updates", "--event-mode=binary"}
	for _, flag := range []string{"violation", "review", "change", "score", "risk-score", "dead-letter", "control"} {
		names[flag] = d.topic("my-" + flag)
		args = append(args, "--"+flag+"-topic="+names[flag])
	}
	service, err := d.binary.Launch(args...)
	must.Succeed(t, err)
	t.Cleanup(service.Kill)
	d.eventually(func() error {
		if !strings.Contains(service.Logs(), "missing topics: "+names["change"]) {
			return errors.New(service.Logs())
		}
		return nil
	})
	if status, _, err := service.Get("/readyz"); err != nil || status != 503 {
		t.Fatalf("/readyz gave %d, %v while topics are missing", status, err)
	}
	for _, name := range names {
		_, err := d.admin.CreateTopic(t.Context(), int32(len(name)%3+1), 1, nil, name)
		must.Succeed(t, err)
	}
	must.Succeed(t, service.AwaitReady())
	d.produce(names["violation"], "", `{"scan_id":"s","violation_id":"a","severity":"high","total_rows_scanned":10}`)
	d.produce(names["change"], "", `{"change_id":"c","fields":{"impact":"high"}}`)
	d.expectScore(service, "scans/s", `{"compliance_score":92.5}`)
	d.expectScore(service, "changes/c", `{"policy":"Basic Risk Awareness"}`)
	d.stop(service)
	for topic, key := range map[string]string{names["score"]: "scan/s", names["risk-score"]: "change/c"} {
		if records := d.records(topic); len(records) == 0 || workload.Header(records[0], "ce_subject") != key || len(d.published(topic)) != 1 {
			t.Errorf("%s does not hold just %s in binary mode", topic, key)
		}
	}
	d.expectText(d.run(1, "status"), "uses other topics", "--no-scan-updates", "--score-topic="+names["score"])
}

func TestAbortedTransactionsAreNeverRead(t *testing.T) {
	d := deploy(t)
	service := d.start()
	producer, err := workload.NewClient(broker.Brokers, kgo.TransactionalID(d.namespace))
	must.Succeed(t, err)
	defer producer.Close()
	for i, outcome := range []kgo.TransactionEndTry{kgo.TryAbort, kgo.TryCommit, kgo.TryAbort} {
		must.Succeed(t, producer.BeginTransaction())
		must.Succeed(t, producer.ProduceSync(t.Context(), &kgo.Record{Topic: d.topic(workload.Violations), Key: []byte("s"), Value: []byte(violation("s", fmt.Sprint(i)))}).FirstErr())
		must.Succeed(t, producer.EndTransaction(t.Context(), outcome))
	}
	d.produce(d.topic(workload.Violations), "s", violation("s", "plain"))
	d.expectScore(service, "scans/s", `{"compliance_score":98}`)
	d.awaitQuiet()
	d.expectScore(service, "scans/s", `{"compliance_score":98}`)
	d.run(0, "verify")
}

func TestMetricsCountWhatHappened(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.produce(d.topic(workload.Violations), "s", "not JSON")
	must.Succeed(t, d.kafka.ProduceSync(t.Context(), &kgo.Record{Topic: d.topic(workload.Violations)}).FirstErr())
	d.send(strings.Replace(violation("s", "a"), "critical", "odd", 1))
	_, body, err := service.Get("/metrics")
	must.Succeed(t, err)
	d.expectText(string(body),
		`scorestream_events_total{outcome="changed",type="violation-detected"} 1`, `scorestream_events_total{outcome="skipped",type="unknown"} 1`,
		`scorestream_dead_letters_total{cause="malformed"} 1`, `scorestream_dead_letters_total{cause="closed"} 0`,
		"scorestream_unweighted_scores_total 1", "scorestream_rewinds_total 0", "scorestream_event_to_score_seconds_count 1", "scorestream_rules_info{")
}

func TestWrongAddressGivesOneLine(t *testing.T) {
	d := deploy(t)
	closed, err := rig.FreeAddr()
	must.Succeed(t, err)
	for flag, value := range map[string]string{"--brokers": closed, "--redis": "redis://user:hunter2@" + closed} {
		output := d.run(1, "run", "--listen=127.0.0.1:0", flag, value)
		if d.expectText(output, closed, flag); strings.Count(output, "\n") != 1 || strings.Contains(output, "hunter2") {
			t.Errorf("want one line and no password:\n%s", output)
		}
	}
}

func TestBadUsageIsStatus2(t *testing.T) {
	d := deploy(t)
	for want, args := range map[string][]string{
		"rules.yaml:1":        {"run", "--listen=127.0.0.1:0", "--rules", d.file("rules.yaml", "scores: {}")},
		"two roles":           {"status", "--score-topic", d.topic(workload.Violations)},
		"--namespace":         {"status", "--namespace", "a{b}"},
		"where to start":      {"replay"},
		"--from-topic":        {"replay", "--to-earliest", "--topic", "other"},
		"needs --rules":       {"rescore"},
		"scan/ID":             {"get", "march"},
		"length of time":      {"run", "--retention", "3 months"},
		"unexpected argument": {"frobnicate"},
	} {
		d.expectText(d.run(2, args...), want)
	}
}
