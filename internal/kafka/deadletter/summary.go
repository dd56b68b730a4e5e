package deadletter

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/scorestream/scorestream/schemas"
)

const (
	maxGroups   = 500
	sampleBytes = 300
)

// Group is the dead letters whose reasons differ only in the values that they quote.
type Group struct {
	// ID is the same whenever the reason is.
	ID string `json:"id"`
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

// Add counts a letter, and returns its group.
func (s *Summary) Add(l *Letter) *Group {
	if s.groups == nil {
		s.groups = map[string]*Group{}
	}
	key, reason := particulars.ReplaceAllString(l.Reason, "…"), l.Reason
	if s.groups[key] == nil && len(s.groups) >= maxGroups {
		key, reason = string(l.Cause), "other reasons of this cause"
	}
	if s.groups[key] == nil {
		s.groups[key] = &Group{ID: fmt.Sprintf("%016x", xxhash.Sum64String(key)), Reason: reason, Cause: l.Cause, Samples: []Sample{}}
	}
	group := s.groups[key]
	if group.Count++; len(group.Samples) < s.Samples {
		value := strings.ToValidUTF8(string(l.Record.Value[:min(len(l.Record.Value), sampleBytes)]), "\uFFFD")
		if len(l.Record.Value) > sampleBytes {
			value += "…"
		}
		group.Samples = append(group.Samples, Sample{Origin: l.Origin(), Time: l.Record.Recorded.UTC(), Reason: l.Reason, Value: value})
	}
	return group
}

// Groups returns the groups, largest first.
func (s *Summary) Groups() []*Group {
	groups := make([]*Group, 0, len(s.groups))
	for _, group := range s.groups {
		groups = append(groups, group)
	}
	slices.SortFunc(groups, (*Group).Compare)
	return groups
}

// Compare orders groups as Groups does.
func (g *Group) Compare(other *Group) int {
	return cmp.Or(cmp.Compare(other.Count, g.Count), cmp.Compare(g.ID, other.ID))
}
