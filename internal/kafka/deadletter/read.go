package deadletter

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
)

// Read calls visit with the dead letters written since a time, or with all if it is zero.
// A letter that was written again, after a crash or a rewind, comes once.
func Read(ctx context.Context, client *kafka.Client, topic string, since time.Time, progress func(step string, done, total int64), visit func(*Letter) error) error {
	layout, err := client.Layout(ctx, []string{topic})
	if err != nil {
		return err
	}
	if len(layout.Missing) > 0 {
		return fmt.Errorf("there is no topic %s; has the service run with this --namespace?", topic)
	}
	from, ends, err := client.Bounds(ctx, layout.Partitions(topic))
	if err == nil && !since.IsZero() {
		from, err = client.OffsetsAt(ctx, since, ends)
	}
	if err != nil {
		return err
	}
	// The time tells apart two lives of a topic, which share their offsets.
	type identity struct {
		origin   string
		recorded int64
	}
	seen, total := map[identity]bool{}, from.Behind(ends)
	return client.Read(ctx, from, ends, func(chunks []kafka.Chunk) error {
		for _, chunk := range chunks {
			for i := range chunk.Records {
				letter := Parse(&chunk.Records[i])
				if id := (identity{letter.Origin(), letter.Record.Recorded.UnixMilli()}); !seen[id] {
					seen[id] = true
					if err := visit(&letter); err != nil {
						return err
					}
				}
			}
			from[chunk.Partition] = chunk.Next
		}
		progress("reading", total-from.Behind(ends), total)
		return nil
	})
}

const (
	maxGroups   = 500
	sampleBytes = 300
)

// Group is the dead letters whose reasons differ only in the values that they quote.
type Group struct {
	// Reason is that of the first.
	Reason  string        `json:"reason"`
	Cause   schemas.Cause `json:"cause"`
	Count   int64         `json:"count"`
	Samples []Sample      `json:"samples"`
}

// Sample is the start of one dead letter.
type Sample struct {
	Origin string    `json:"origin"`
	Time   time.Time `json:"time"`
	Reason string    `json:"reason"`
	Value  string    `json:"value"`
}

// Summary groups dead letters by reason. The zero value keeps no samples.
type Summary struct {
	Samples int
	groups  map[string]*Group
}

var particulars = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?\d[\d.:TZ+-]*`)

// Add counts a letter.
func (s *Summary) Add(l *Letter) {
	if s.groups == nil {
		s.groups = map[string]*Group{}
	}
	key, reason := particulars.ReplaceAllString(l.Reason, "…"), l.Reason
	if s.groups[key] == nil && len(s.groups) >= maxGroups {
		key, reason = string(l.Cause), "other reasons of this cause"
	}
	if s.groups[key] == nil {
		s.groups[key] = &Group{Reason: reason, Cause: l.Cause, Samples: []Sample{}}
	}
	group := s.groups[key]
	if group.Count++; len(group.Samples) < s.Samples {
		value := strings.ToValidUTF8(string(l.Record.Value[:min(len(l.Record.Value), sampleBytes)]), "\uFFFD")
		if len(l.Record.Value) > sampleBytes {
			value += "…"
		}
		group.Samples = append(group.Samples, Sample{Origin: l.Origin(), Time: l.Record.Recorded.UTC(), Reason: l.Reason, Value: value})
	}
}

// Groups returns the groups, largest first.
func (s *Summary) Groups() []*Group {
	groups := make([]*Group, 0, len(s.groups))
	for _, group := range s.groups {
		groups = append(groups, group)
	}
	slices.SortFunc(groups, func(a, b *Group) int { return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Reason, b.Reason)) })
	return groups
}
