package notify

import (
	"context"
	"encoding/json"
	"maps"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/scorestream/scorestream/internal/kafka/snapshots"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// subject is what a record is about: an alert or a write-back, and a key.
type subject struct {
	writeBack bool
	owner     string
	key       schemas.Key
}

func (s subject) String() string {
	prefix := "alert/"
	if s.writeBack {
		prefix = "ticket/"
	}
	return prefix + url.PathEscape(s.owner) + "/" + s.key.String()
}

func parseSubject(name string) (subject, bool) {
	prefix, rest, _ := strings.Cut(name, "/")
	escaped, rest, _ := strings.Cut(rest, "/")
	owner, err := url.PathUnescape(escaped)
	key, ok := schemas.ParseKey(rest)
	return subject{prefix == "ticket", owner, key}, ok && err == nil && (prefix == "ticket" || prefix == "alert")
}

// record is what is remembered of a subject. One that is empty is removed.
type record struct {
	// Saved orders the versions of a record, in microseconds.
	Saved  int64       `json:"saved"`
	Alert  alertState  `json:"alert,omitzero"`
	Ticket ticketState `json:"ticket,omitzero"`
	// withheld is set from a change of status until that is stored. Were it told first, a crash could give it a second id.
	withheld bool
}

func (r *record) empty() bool { return r.Alert.idle() && r.Ticket == ticketState{} }

// ledger holds the records in memory, and knows which of them Redis and the copy in Kafka lack.
//
// The copy is there because nothing else could bring them back. A rebuild gives scores new revisions, and
// compaction removes the record that began an alert, so neither its id nor the need to resolve it can be derived.
type ledger struct {
	mu      sync.Mutex
	records map[subject]record
	// unsaved and uncopied give the Saved of the version that is yet to be written.
	unsaved, uncopied map[subject]int64
}

func newLedger() *ledger {
	return &ledger{records: map[subject]record{}, unsaved: map[subject]int64{}, uncopied: map[subject]int64{}}
}

func (l *ledger) get(s subject) record {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.records[s]
}

// update changes a record. change reports whether the result must be stored.
func (l *ledger) update(s subject, change func(*record) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := l.records[s]
	if change(&r) {
		r.Saved = max(time.Now().UnixMicro(), r.Saved+1)
		l.unsaved[s], l.uncopied[s] = r.Saved, r.Saved
	}
	if r.empty() {
		delete(l.records, s)
	} else {
		l.records[s] = r
	}
}

// each calls visit with every record. It must not use the ledger.
func (l *ledger) each(visit func(subject, *record)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var r record
	for s := range l.records {
		r = l.records[s]
		visit(s, &r)
	}
}

func (l *ledger) forget() {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.records)
	clear(l.unsaved)
	clear(l.uncopied)
}

const maxWriteRecords, maxWriteBytes = 500, 1 << 20

// flush writes the records that one of the two stores lacks.
func (l *ledger) flush(lacking map[subject]int64, write func(map[string][]byte) error) error {
	for {
		batch, versions := l.nextBatch(lacking)
		if len(batch) == 0 {
			return nil
		}
		if err := write(batch); err != nil {
			return err
		}
		l.mu.Lock()
		for s, saved := range versions {
			if lacking[s] == saved {
				delete(lacking, s)
			}
		}
		l.mu.Unlock()
		if len(batch) < maxWriteRecords && sizeOf(batch) < maxWriteBytes { // The rest is newer than this call.
			return nil
		}
	}
}

func (l *ledger) nextBatch(lacking map[subject]int64) (map[string][]byte, map[subject]int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	batch, versions, size := map[string][]byte{}, map[subject]int64{}, 0
	for s, saved := range lacking {
		var value []byte
		if r, present := l.records[s]; present {
			value = encode(r)
		}
		batch[s.String()], versions[s] = value, saved
		if size += len(value); len(batch) == maxWriteRecords || size >= maxWriteBytes {
			break
		}
	}
	return batch, versions
}

func sizeOf(batch map[string][]byte) (size int) {
	for _, value := range batch {
		size += len(value)
	}
	return size
}

// load reads both stores, of which the copy may be nil. It counts the records that it could not read.
func (l *ledger) load(ctx context.Context, told *state.Told, backup *snapshots.Told) (unreadable int, err error) {
	stored, copied := map[subject]record{}, map[subject]record{}
	add := func(into map[subject]record, name string, value []byte, at time.Time) {
		r := record{Saved: at.UnixMicro() + 999} // A removal has only its Kafka timestamp, in milliseconds.
		if s, ok := parseSubject(name); ok && (value == nil || json.Unmarshal(value, &r) == nil) {
			into[s] = r
		} else {
			unreadable++
		}
	}
	values, err := told.Read(ctx)
	for name, value := range values {
		add(stored, name, value, time.Time{})
	}
	if err == nil && backup != nil {
		err = backup.Read(ctx, func(name string, value []byte, at time.Time) { add(copied, name, value, at) })
	}
	if err == nil {
		l.merge(stored, copied)
	}
	return unreadable, err
}

// merge keeps the latest version of each record, and notes where that is lacking.
func (l *ledger) merge(stored, copied map[subject]record) {
	l.mu.Lock()
	defer l.mu.Unlock()
	latest := map[subject]record{}
	for _, lacking := range []map[subject]int64{l.uncopied, l.unsaved} {
		for s, saved := range lacking {
			latest[s] = record{Saved: saved} // It was removed here, unless it is among the records.
		}
		clear(lacking)
	}
	maps.Copy(latest, l.records)
	for _, source := range []map[subject]record{stored, copied} {
		for s, r := range source {
			if known, ok := latest[s]; !ok || r.Saved > known.Saved {
				latest[s] = r
			}
		}
	}
	clear(l.records)
	for s, r := range latest {
		differs := func(other record) bool { return r.empty() != other.empty() || (!r.empty() && r.Saved != other.Saved) }
		if differs(stored[s]) {
			l.unsaved[s] = r.Saved
		}
		if differs(copied[s]) {
			l.uncopied[s] = r.Saved
		}
		if !r.empty() {
			l.records[s] = r
		}
	}
}
