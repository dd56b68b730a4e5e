package workload

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kgo"
)

// published is one record of a score topic.
type published struct {
	record       *kgo.Record
	data         []byte
	revision     int64
	rulesVersion string
	incomplete   bool
	// progress can only rise as events are applied, under any rules: it is the number of a scan's or a target's
	// violations, counted or not, that of a roll-up's members, and the rank of the event that gave a change its fields.
	progress int64
}

func parsePublished(r *kgo.Record) (*published, error) {
	envelope := struct {
		Type, Subject string
		Data          json.RawMessage
	}{Header(r, "ce_type"), Header(r, "ce_subject"), r.Value}
	if envelope.Type == "" {
		envelope.Data = nil
		if err := json.Unmarshal(r.Value, &envelope); err != nil {
			return nil, err
		}
	}
	if envelope.Type != Scores || envelope.Subject != string(r.Key) {
		return nil, fmt.Errorf("its type is %q and its subject %q", envelope.Type, envelope.Subject)
	}
	var score struct {
		Revision       int64
		RulesVersion   string           `json:"rules_version"`
		Summary        map[string]int64 `json:"violation_summary"`
		FalsePositives int64            `json:"false_positives"`
		Resolved       int64
		RiskAccepted   int64 `json:"risk_accepted"`
		Targets        map[string]int64
		Incomplete     bool
		Parameters     []struct {
			Field string
			Value json.RawMessage
		}
	}
	if err := json.Unmarshal(envelope.Data, &score); err != nil {
		return nil, err
	}
	if score.Revision <= 0 || score.Revision >= 1<<53 {
		return nil, fmt.Errorf("its revision is %d", score.Revision)
	}
	p := &published{r, envelope.Data, score.Revision, score.RulesVersion, score.Incomplete, score.FalsePositives + score.Resolved + score.RiskAccepted}
	if score.Targets != nil {
		score.Summary = score.Targets
	}
	for _, count := range score.Summary {
		p.progress += count
	}
	for _, parameter := range score.Parameters {
		if parameter.Field == rankField {
			return p, json.Unmarshal(parameter.Value, &p.progress)
		}
	}
	return p, nil
}

// history is what was published for one key.
type history struct {
	last, highest *published
	byRevision    map[int64]*published
	// marked holds the highest revision before each mark that has any.
	marked map[*Mark]*published
}

// histories takes in the score topic record by record, and refuses what no later record could put right.
type histories map[string]*history

func (hs histories) add(r *kgo.Record, marks []*Mark) error {
	key := string(r.Key)
	p, err := parsePublished(r)
	if err != nil {
		return fmt.Errorf("%q at %s is not a score: %w", key, place(r), err)
	}
	h := hs[key]
	if h == nil {
		h = &history{highest: p, byRevision: map[int64]*published{}, marked: map[*Mark]*published{}}
		hs[key] = h
	}
	if same := h.byRevision[p.revision]; same != nil && !sameData(same.data, p.data) {
		return fmt.Errorf("%q has two bodies for revision %d:\n%s %s\n%s %s",
			key, p.revision, place(same.record), same.data, place(r), p.data)
	}
	h.last, h.byRevision[p.revision] = p, p
	if p.revision > h.highest.revision {
		h.highest = p
	}
	for _, mark := range marks {
		if r.Offset < mark.next[partitionOf(r)] {
			h.marked[mark] = h.highest
		} else if err := mark.admit(h.marked[mark], p); err != nil {
			return err
		}
	}
	return nil
}

func sameData(a, b []byte) bool {
	return bytes.Equal(a, b) || errors.Join(Compare(a, b), Compare(b, a)) == nil
}

// Mark is the score topics at one moment. Take one just before Redis is made to lose data.
type Mark struct {
	// Busy says that scores were in flight at the mark. One of those may land behind a newer one, so a past
	// score then passes if its revision is below the marked one, for which no subscriber would take it as news.
	Busy bool

	next map[partition]int64
}

// admit judges a score that came after the mark.
func (m *Mark) admit(marked, p *published) error {
	if marked == nil || p.progress >= marked.progress || (m.Busy && p.revision < marked.revision) {
		return nil
	}
	return fmt.Errorf("%q got a past score after the mark:\nbefore: %s %s\nafter:  %s %s",
		p.record.Key, place(marked.record), marked.data, place(p.record), p.data)
}
