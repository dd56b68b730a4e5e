package workload

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// record writes an event in one of the three forms, and in one of the spellings that mean the same.
func (g *generator) record(e *event) *kgo.Record {
	r := &kgo.Record{Topic: e.kind, Key: g.key(e.id)}
	data, at := g.data(e), g.epoch.Add(time.Duration(e.at)*time.Millisecond)
	attributes := [][2]string{
		{"specversion", "1.0"},
		{"id", fmt.Sprint("event-", e.at)},
		{"source", "/workload"},
		{"type", pick(g, e.kind, "com.example."+e.kind+".v1")},
		{"time", at.In(pick(g, time.UTC, time.FixedZone("", 5*3600+1800))).Format(time.RFC3339Nano)},
	}
	switch pick(g, "structured", "binary", "plain") {
	case "structured":
		envelope := map[string]any{"data": data}
		for _, a := range attributes {
			envelope[a[0]] = a[1]
		}
		r.Value = encode(envelope)
		if g.chance(80) {
			r.Headers = []kgo.RecordHeader{header("content-type", "application/cloudevents+json")}
		}
	case "binary":
		r.Value = encode(data)
		r.Headers = []kgo.RecordHeader{header("content-type", "application/json")}
		for _, a := range attributes {
			r.Headers = append(r.Headers, header("ce_"+a[0], a[1]))
		}
	default:
		r.Value, r.Timestamp = encode(data), at
	}
	return r
}

func (g *generator) key(id string) []byte {
	return pick(g, []byte(id), fmt.Append(nil, g.random.Uint32()), fmt.Append(nil, g.random.Uint32()), nil)
}

func (g *generator) data(e *event) map[string]any {
	data := map[string]any{}
	if e.kind == Changes {
		// A part that is absent goes out as null, which means the same.
		data["change_id"], data["fields"], data["survey"] = g.spellID(e.id), e.fields, e.survey
	} else if e.id != "" {
		data["scan_id"] = g.spellID(e.id)
	}
	if e.violation != "" {
		data["violation_id"] = g.spellID(e.violation)
	}
	if e.severity != "" {
		data["severity"] = g.spellName(e.severity)
	}
	if e.status != "" {
		data["status"] = g.spellName(e.status)
	}
	if e.rule != "" {
		data["rule_id"] = e.rule
	}
	if e.rows != nil {
		data["total_rows_scanned"] = pick[any](g, *e.rows, *e.rows, fmt.Sprint(*e.rows))
	}
	if e.version > 0 {
		data["version"] = e.version
	}
	g.addTriage(e, data)
	return data
}

func (g *generator) addTriage(e *event, data map[string]any) {
	if e.target != "" {
		data["target_id"] = e.target
	}
	if e.total > 0 {
		data["total_violations"] = e.total
	}
	if e.partial {
		data["partial"] = true
	}
	if e.status == "resolved" && g.chance(30) {
		data["status"] = g.spellName("fixed")
	}
	if e.until != nil {
		until := g.epoch.Add(time.Duration(*e.until) * time.Millisecond).UTC()
		data["until"] = strings.TrimSuffix(until.Format(time.RFC3339Nano), "T00:00:00Z")
	}
	if e.wordy {
		words := strings.Repeat(fmt.Sprintf("%09d ", e.at), 25)
		data["title"], data["location"] = words, "/"+words
	}
}

func (g *generator) spellID(id string) any {
	if n, err := strconv.Atoi(id); err == nil && g.chance(50) {
		return n
	}
	return id
}

func (g *generator) spellName(name string) string {
	return pick(g, name, name, name, strings.ToUpper(strings.ReplaceAll(name, "_", " ")))
}

// badRecord names scans and changes that exist, so that applying any part of it shows in their scores.
func (g *generator) badRecord() *kgo.Record {
	scan := name("scan", g.random.IntN(len(g.violations)))
	bad := pick(g,
		[2]string{Violations, `{"scan_id":%q,"violation_id":"cut","severity":"cri`},
		[2]string{Violations, `{"scan_id":%q,"violation_id":"no severity","total_rows_scanned":999999999}`},
		[2]string{Violations, `{"scan_id":%q,"violation_id":"minus","severity":"high","total_rows_scanned":-1}`},
		[2]string{Violations, "\xff\xfe\x00 not text %q"},
		[2]string{Reviews, `{"scan_id":%q,"violation_id":"v-0","status":"maybe","version":9}`},
		[2]string{ScanUpdates, `{"scan_id":%q,"status":"completed"}`},
		[2]string{ScanUpdates, `{"specversion":"1.0","id":"1","source":"/workload","type":"scan-deleted","data":{"scan_id":%q}}`},
		[2]string{Changes, `{"change_id":"change-0","fields":%q,"version":9}`},
	)
	return &kgo.Record{
		Topic: bad[0], Key: g.key(scan), Value: fmt.Appendf(nil, bad[1], scan),
		Headers: []kgo.RecordHeader{header("serial", fmt.Sprint(g.records)), header("trace", "\x00\xff"), header("trace", "again")},
	}
}

func header(key, value string) kgo.RecordHeader {
	return kgo.RecordHeader{Key: key, Value: []byte(value)}
}

func encode(v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err) // the values here are maps of strings and numbers
	}
	return data
}
