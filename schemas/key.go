package schemas

import "strings"

// Kind says what a score is of.
type Kind string

// The kinds of thing that have a score.
const (
	Scan   Kind = "scan"
	Change Kind = "change"
	Target Kind = "target"
	Rollup Kind = "rollup"
)

// Key identifies a score.
type Key struct {
	Kind Kind
	ID   string
}

// String returns the key of the score's Kafka record, such as scan/<id>.
func (k Key) String() string { return string(k.Kind) + "/" + k.ID }

// ParseKey is the inverse of Key.String.
func ParseKey(s string) (Key, bool) {
	kind, id, _ := strings.Cut(s, "/")
	for _, known := range [...]Kind{Scan, Change, Target, Rollup} {
		if Kind(kind) == known && id != "" {
			return Key{Kind: known, ID: id}, true
		}
	}
	return Key{}, false
}
