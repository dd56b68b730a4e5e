//go:build real

package faults

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/workload"
)

// limit writes a record that is at one of the contract's limits, or a step past it if over is 1.
type limit struct {
	topic string
	// reason is what the dead letter must say.
	reason string
	value  func(id string, over int) string
}

// recorded is the timestamp of the records.
var recorded = time.Now().Truncate(time.Second)

var limits = map[string]limit{
	"id": {workload.Violations, "violation_id", func(id string, over int) string {
		return fmt.Sprintf(`{"scan_id":%q,"violation_id":%q,"severity":"high"}`, id, letters(256+over))
	}},
	"severity": {workload.Violations, "severity", func(id string, over int) string { return violation(id, letters(64+over), "") }},
	"rows": {workload.Violations, "total_rows_scanned", func(id string, over int) string {
		return violation(id, "high", fmt.Sprint(`,"total_rows_scanned":`, 1<<53-1+over))
	}},
	"version": {workload.Violations, "version", func(id string, over int) string {
		return violation(id, "high", fmt.Sprint(`,"version":`, 1<<53-1+over))
	}},
	"time": {workload.Violations, "time", func(id string, over int) string {
		at := recorded.Add(24*time.Hour + time.Duration(over)*time.Microsecond).Format(time.RFC3339Nano)
		return fmt.Sprintf(`{"specversion":"1.0","id":"1","source":"/","type":"violation-detected","time":%q,"data":%s}`, at, violation(id, "high", ""))
	}},
	"record": {workload.Violations, "1 MiB", func(id string, over int) string {
		const frame = `,"padding":"%s"`
		return violation(id, "high", fmt.Sprintf(frame, letters(1<<20+over-len(violation(id, "high", frame))+len("%s"))))
	}},
	"nesting": {workload.Violations, "64", func(id string, over int) string {
		return violation(id, "high", `,"deep":`+strings.Repeat("[", 63+over)+strings.Repeat("]", 63+over))
	}},
	"fields": {workload.Changes, "fields", func(id string, over int) string {
		return fmt.Sprintf(`{"change_id":%q,"fields":%s}`, id, object("impact", 256<<10+over))
	}},
	"survey": {workload.Changes, "survey", func(id string, over int) string {
		return fmt.Sprintf(`{"change_id":%q,"survey":%s}`, id, object("tested", 256<<10+over))
	}},
}

func letters(n int) string { return strings.Repeat("x", n) }

// violation is named for its severity.
func violation(scan, severity, more string) string {
	return fmt.Sprintf(`{"scan_id":%q,"violation_id":%q,"severity":%[2]q%s}`, scan, severity, more)
}

func object(member string, size int) string {
	return fmt.Sprintf(`{%q:%q}`, member, letters(size-len(member)-len(`{"":""}`)))
}

func (d *deployment) record(topic, key, value string) *kgo.Record {
	return &kgo.Record{Topic: d.topic(topic), Key: []byte(key), Value: []byte(value), Timestamp: recorded}
}

// beginLarge starts an instance whose checker leaves the scenario's own records alone,
// and returns a producer that fits huge records under the topics' limit by compressing them.
func (d *deployment) beginLarge() (*instance, *kgo.Client) {
	d.target.Shared = true
	return d.begin(1), d.largeClient()
}

func (d *deployment) largeClient() *kgo.Client {
	return d.newClient(kgo.ProducerBatchCompression(kgo.ZstdCompression()), kgo.ProducerBatchMaxBytes(512<<20), kgo.BrokerMaxWriteBytes(1<<30))
}

// lettersByKey checks that the workload has got past the scenario's records, and returns the dead letters.
func (d *deployment) lettersByKey(i *instance) map[string]*kgo.Record {
	d.send()
	d.check()
	d.checkMemory(i)
	byKey := map[string]*kgo.Record{}
	for _, letter := range d.read(workload.DeadLetters) {
		byKey[string(letter.Key)] = letter
	}
	return byKey
}

func (d *deployment) expectLetter(letter *kgo.Record, sent *kgo.Record, reason string, cut bool) {
	d.Helper()
	if letter == nil {
		d.Errorf("%s has no dead letter", sent.Key)
		return
	}
	header := func(name string) string { return workload.Header(letter, "scorestream.error."+name) }
	if !strings.Contains(header("reason"), reason) || header("offset") != fmt.Sprint(sent.Offset) || (header("truncated") != "") != cut {
		d.Errorf("the dead letter of %s has reason %q, offset %s and truncated %q", sent.Key, header("reason"), header("offset"), header("truncated"))
	}
	if !bytes.HasPrefix(sent.Value, letter.Value) || (!cut && len(letter.Value) != len(sent.Value)) {
		d.Errorf("the dead letter of %s has another value, of %d bytes", sent.Key, len(letter.Value))
	}
}

func TestLimits(t *testing.T) {
	run(t,
		scenario{"at each limit and past it", atAndPastEachLimit},
		scenario{"the 65th severity", func(d *deployment) {
			i, client := d.beginLarge()
			var records []*kgo.Record
			for n := range 65 {
				records = append(records, d.record(workload.Violations, "many", violation("many", fmt.Sprintf("%064d", 64-n), "")))
			}
			d.produce(client, records...)
			if d.lettersByKey(i)["many"] != nil {
				d.Error("a severity was refused")
			}
			var score struct {
				Unweighted []string `json:"unweighted_severities"`
				Other      int      `json:"other_violations"`
			}
			if d.must(json.Unmarshal([]byte(d.awaitStatus(i, workload.ScorePath("scan/many"), http.StatusOK)), &score)); len(score.Unweighted) != 64 || score.Other != 1 {
				d.Fatalf("the scan names %d severities, and has %d other violations", len(score.Unweighted), score.Other)
			}
			if last := score.Unweighted[63]; last != fmt.Sprintf("%064d", 63) {
				d.Errorf("the last severity that is named is %s, which is not by byte order", last)
			}
		}},
		scenario{"dead letters too large to forward", func(d *deployment) {
			d.createTopic(d.topic(workload.DeadLetters), 1, map[string]*string{"max.message.bytes": new("65536")})
			i, client := d.beginLarge()
			large := d.record(workload.Violations, "large", letters(100<<10))
			bomb := d.record(workload.Violations, "bomb", letters(memoryCap))
			headers := d.record(workload.Violations, "headers", "{}")
			headers.Headers = make([]kgo.RecordHeader, 1<<20)
			for _, r := range []*kgo.Record{large, bomb, headers} {
				d.produce(client, r)
			}
			byKey := d.lettersByKey(i)
			d.expectLetter(byKey["large"], large, "JSON", true)
			d.expectLetter(byKey["bomb"], bomb, "1 MiB", true)
			d.expectLetter(byKey["headers"], headers, "", true)
		}},
		scenario{"more changes at the limit than the memory cap holds", func(d *deployment) {
			i, client := d.beginLarge()
			const changes = memoryCap / (512 << 10)
			fields, answers := object("impact", 256<<10), object("tested", 256<<10)
			for n := range changes {
				d.produce(client, d.record(workload.Changes, fmt.Sprint(n), fmt.Sprintf(`{"change_id":"full-%d","fields":%s,"survey":%s}`, n, fields, answers)))
			}
			d.catchUp()
			// Small updates make it read them all again, many to a batch.
			var updates []*kgo.Record
			for n := range changes {
				updates = append(updates, d.record(workload.Changes, "", fmt.Sprintf(`{"change_id":"full-%d","survey":{},"version":1}`, n)))
			}
			d.produce(client, updates...)
			d.lettersByKey(i)
			d.awaitStatus(i, workload.ScorePath(fmt.Sprint("change/full-", changes-1)), http.StatusOK)
		}},
	)
}

func atAndPastEachLimit(d *deployment) {
	i, client := d.beginLarge()
	sent := map[string]*kgo.Record{}
	for name, l := range limits {
		for over, id := range []string{"at " + name, "past " + name} {
			sent[id] = d.record(l.topic, id, l.value(id, over))
			d.produce(client, sent[id])
		}
	}
	byKey := d.lettersByKey(i)
	for name, l := range limits {
		kind := map[string]string{workload.Violations: "scan/", workload.Changes: "change/"}[l.topic]
		if byKey["at "+name] != nil {
			d.Fatalf("at the limit of %s, the record is a dead letter: %q", name, byKey["at "+name].Headers)
		}
		score := d.awaitStatus(i, workload.ScorePath(kind+"at "+name), http.StatusOK)
		if strings.Contains(score, letters(257)) || (name == "fields" && !strings.Contains(score, letters(250))) {
			d.Errorf("a value should be echoed, and cut to 256 characters: %.1000s", score)
		}
		d.expectLetter(byKey["past "+name], sent["past "+name], l.reason, false)
		d.awaitStatus(i, workload.ScorePath(kind+"past "+name), http.StatusNotFound)
	}
}

// sendPadded sends a backlog of the workload that takes about size bytes once it is decompressed.
func (d *deployment) sendPadded(size int) {
	padding, client := make([]byte, 256<<10), d.largeClient()
	for sent := 0; sent < size; {
		batch := d.work.Next(64)
		for _, r := range batch.Records {
			if workload.Header(r, "serial") == "" { // The checker reads the bad ones back, and may as well stay small.
				r.Headers = append(r.Headers, kgo.RecordHeader{Key: "padding", Value: padding})
				sent += len(padding)
			}
		}
		d.produce(client, batch.Records...)
		d.work.Accept(batch)
	}
}
