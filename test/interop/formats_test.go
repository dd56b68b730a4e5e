//go:build real

package interop_test

import (
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

func TestOtherFormatsAreNamedInTheDeadLetter(t *testing.T) {
	t.Parallel()
	// Each holds the strings "s1", "v1" and "high".
	const (
		avro     = "\x04s1\x04v1\x08high"
		protobuf = "\x0a\x02s1\x12\x02v1\x1a\x04high"
		registry = "\x00\x00\x00\x00\x2a" // the magic byte and schema id 42
	)
	cases := map[string]struct{ value, contentType, want string }{
		"bare Avro":           {avro, "", "Avro"},
		"Avro single object":  {"\xc3\x01\x11\x22\x33\x44\x55\x66\x77\x88" + avro, "", "Avro"},
		"Avro container":      {"Obj\x01\x04\x14avro.codec\x08null", "", "Avro"},
		"Avro data":           {avro, "application/avro", "Avro"},
		"Avro CloudEvent":     {avro, "application/cloudevents+avro", "Avro"},
		"bare Protobuf":       {protobuf, "", "Protobuf"},
		"Protobuf data":       {protobuf, "application/protobuf", "Protobuf"},
		"Protobuf CloudEvent": {protobuf, "application/cloudevents+protobuf", "Protobuf"},
		"framed Avro":         {registry + avro, "", "--schema-registry"},
		"framed Protobuf":     {registry + "\x00" + protobuf, "", "--schema-registry"},
		"framed JSON":         {registry + `{"scan_id":"s1","violation_id":"v1","severity":"high"}`, "application/json", "--schema-registry"},
	}
	d := deploy(t)
	var records []*kgo.Record
	for name, c := range cases {
		r := &kgo.Record{Topic: d.topic(workload.Violations), Key: []byte(name), Value: []byte(c.value)}
		add := func(key, value string) {
			r.Headers = append(r.Headers, kgo.RecordHeader{Key: key, Value: []byte(value)})
		}
		if c.contentType != "" {
			add("content-type", c.contentType)
		}
		if strings.HasSuffix(name, " data") {
			add("ce_specversion", "1.0")
			add("ce_id", name)
			add("ce_source", "/detector")
			add("ce_type", workload.Violations)
		}
		records = append(records, r)
	}
	producer, err := workload.NewClient(d.brokers)
	must.Succeed(t, err)
	defer producer.Close()
	must.Succeed(t, producer.ProduceSync(t.Context(), records...).FirstErr())
	d.awaitLag(t, d.topic(workload.Violations))

	reasons := map[string]string{}
	for _, letter := range d.read(t, workload.DeadLetters) {
		reasons[string(letter.Key)] = workload.Header(letter, "scorestream.error.reason")
	}
	for name, c := range cases {
		if !strings.Contains(reasons[name], c.want) {
			t.Errorf("%s: the reason %q does not name %s", name, reasons[name], c.want)
		}
	}
}
