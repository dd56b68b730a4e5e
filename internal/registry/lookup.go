package registry

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// An answer stands for a while, so that many records cost one request.
	schemaStandsFor  = time.Minute
	failureStandsFor = time.Second
	lookupTimeout    = 30 * time.Second
	// maxLookups bounds the memory that a stream of stray ids can take.
	maxLookups = 1000
)

// outcome is what the registry last said about an id. The zero value says that it has not answered.
type outcome struct {
	// schema outlasts an outage, but not ErrUnknown.
	schema *schema
	err    error
	at     time.Time
	// missingSince is when the present run of ErrUnknown began.
	missingSince time.Time
}

// lookups asks the registry in the background, so that each reader decides how long to wait.
type lookups struct {
	client *Client
	mu     sync.Mutex
	byID   map[ID]*lookup
}

type lookup struct {
	outcome
	// running is closed when the request in flight ends, and is nil if there is none.
	running chan struct{}
}

// get returns the outcome for an id, and asks again if that is old. It waits for the answer, until any deadline,
// only if there is none to go by. With needed unset the schema is already known, and any answer will do.
func (l *lookups) get(ctx context.Context, id ID, needed bool, deadline time.Time) outcome {
	l.mu.Lock()
	defer l.mu.Unlock()
	entry := l.byID[id]
	if entry == nil {
		if l.byID == nil || len(l.byID) >= maxLookups {
			l.byID = map[ID]*lookup{}
		}
		entry = &lookup{}
		l.byID[id] = entry
	}
	lacking, age := needed && entry.schema == nil, time.Since(entry.at)
	if entry.running == nil && (age >= schemaStandsFor || (lacking && age >= failureStandsFor)) {
		entry.running = make(chan struct{})
		go l.run(id, entry, entry.outcome)
	}
	running := entry.running
	if running == nil || (!lacking && !entry.at.IsZero()) {
		return entry.outcome
	}
	l.mu.Unlock()
	answered := await(ctx, running, deadline)
	l.mu.Lock()
	if !answered && errors.Is(entry.err, ErrUnknown) {
		return outcome{} // It may have the schema by now.
	}
	return entry.outcome
}

func await(ctx context.Context, done <-chan struct{}, deadline time.Time) bool {
	var late <-chan time.Time
	if !deadline.IsZero() {
		late = time.After(time.Until(deadline))
	}
	select {
	case <-late:
		return false
	case <-done:
		return true
	case <-ctx.Done():
		return false
	}
}

func (l *lookups) run(id ID, entry *lookup, next outcome) {
	ctx, cancel := context.WithTimeout(context.Background(), lookupTimeout)
	defer cancel()
	definition, err := l.client.Fetch(ctx, id)
	switch next.err, next.at = err, time.Now(); {
	case err == nil:
		next.schema, next.missingSince = compile(id, definition.encode()), time.Time{}
	case errors.Is(err, ErrUnknown) && next.missingSince.IsZero():
		next.schema, next.missingSince = nil, next.at
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	close(entry.running)
	entry.outcome, entry.running = next, nil
}
