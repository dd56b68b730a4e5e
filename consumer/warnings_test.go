package consumer

import (
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/schemas"
)

func TestWarningsAreAllCountedAndLoggedOnceForEachField(t *testing.T) {
	core, logged := observer.New(zap.WarnLevel)
	e := New(Config{Log: zap.New(core), Metrics: metrics.New(nil)})
	var chunk kafka.Chunk
	for i, extra := range []string{`"column":"a"`, `"total_rows":5`, `"time":1`, `"time":2`} {
		value := `{"scan_id":"s","violation_id":"v","severity":"high",` + extra + `}`
		chunk.Records = append(chunk.Records, kafka.Record{Offset: int64(i), Value: []byte(value)})
	}
	for range 3 {
		e.reportWarnings(decode(t.Context(), []kafka.Chunk{chunk}, func(string) schemas.Type { return schemas.ViolationDetected }, nil))
	}
	if lines := logged.All(); len(lines) != 2 || lines[0].ContextMap()["offset"] != int64(1) || lines[1].ContextMap()["offset"] != int64(2) {
		t.Errorf("logged %+v", lines)
	}
	families, err := e.Metrics.Registry.Gather()
	must.Succeed(t, err)
	counted := 0.0
	for _, family := range families {
		if family.GetName() == "scorestream_event_warnings_total" {
			counted = family.GetMetric()[0].GetCounter().GetValue()
		}
	}
	if counted != 9 {
		t.Errorf("counted %v warnings, want 9", counted)
	}
}
