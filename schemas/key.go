package schemas

import "strings"

// Kind tells scans from change requests.
type Kind string

// The two kinds of thing that have a score.
const (
	Scan   Kind = "scan"
	Change Kind = "change"
)

// Key identifies a scan or a change request.
type Key struct {
	Kind Kind
	ID   string
}

// String returns the key of the score's Kafka record: scan/<id> or change/<id>.
func (k Key) String() string { return string(k.Kind) + "/" + k.ID }

// ParseKey is the inverse of Key.String.
func ParseKey(s string) (Key, bool) {
	kind, id, _ := strings.Cut(s, "/")
	if id == "" || (Kind(kind) != Scan && Kind(kind) != Change) {
		return Key{}, false
	}
	return Key{Kind: Kind(kind), ID: id}, true
}
