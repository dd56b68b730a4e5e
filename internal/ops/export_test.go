package ops

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/base/redisaddr"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestFormulasStayText(t *testing.T) {
	for _, cell := range []string{"=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " \u200b=1", "＝1", "'=1"} {
		if got := asText(cell); got != "'"+cell {
			t.Errorf("%q became %q", cell, got)
		}
	}
	for _, cell := range []string{"", "a=1", "92.5", "'quoted'"} {
		if got := asText(cell); got != cell {
			t.Errorf("%q became %q", cell, got)
		}
	}
}

// meddler acts before each write that it takes.
type meddler struct {
	taken  bytes.Buffer
	before func()
}

func (m *meddler) Write(p []byte) (int, error) {
	m.before()
	return m.taken.Write(p)
}

func TestALongExportIsWholeOrSaysThatItIsNot(t *testing.T) {
	server, err := rig.StartRedis()
	must.Succeed(t, err)
	defer server.Close()
	store, err := state.Open(t.Context(), redisaddr.Target{Addrs: []string{server.Addr}}, "export")
	must.Succeed(t, err)
	defer store.Close()
	views, err := store.Inspect(t.Context())
	must.Succeed(t, err)
	must.Succeed(t, store.Prepare(t.Context(), views, &state.Plan{}))
	const findings = 2*exportPage + 500
	partition, offset := &offsets.Partition{Topic: "in", TopicID: [16]byte{1}}, int64(0)
	key := schemas.Key{Kind: schemas.Scan, ID: strings.Repeat("s", 256)}
	detect := func(n int) {
		batch := &state.Batch{InForce: &state.InForce{Rules: scoring.DefaultRules(), Epoch: 1}, Cache: state.NewCache(1 << 20)}
		for i := range n {
			offset++
			batch.Inputs = append(batch.Inputs, &state.Input{Partition: partition, Offset: offset, Event: schemas.Event{
				Type: schemas.ViolationDetected, ID: key.ID, ViolationID: fmt.Sprint(i), Severity: "high", Time: offset, Title: key.ID, Location: key.ID,
			}})
		}
		_, err := store.Apply(t.Context(), batch)
		must.Succeed(t, err)
	}
	detect(findings)

	var whole bytes.Buffer
	must.Succeed(t, WriteFindings(t.Context(), store, key, &whole))
	rows, err := csv.NewReader(&whole).ReadAll()
	must.Succeed(t, err)
	ids := map[string]bool{}
	for _, row := range rows[1:] {
		ids[row[1]] = true
	}
	if last := rows[len(rows)-1]; len(ids) != findings || !strings.HasSuffix(strings.Join(last, ","), fmt.Sprintf(",%d,%[1]d", findings)) {
		t.Errorf("got %d findings, and the last row %q", len(ids), last)
	}

	// This detection changes no score, so the revision would not show it.
	mixed := &meddler{before: func() { detect(1) }}
	if err := WriteFindings(t.Context(), store, key, mixed); !errors.Is(err, ErrChanged) || !strings.HasSuffix(mixed.taken.String(), "not the whole list\r\n") {
		t.Errorf("got %v after %d bytes", err, mixed.taken.Len())
	}
}
