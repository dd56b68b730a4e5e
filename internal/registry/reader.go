package registry

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

const (
	// briefWait is how long a batch of the loop waits for the registry, while other partitions wait for the batch.
	briefWait = time.Second
	// unknownAfter is how long a schema may take to reach the replica of the registry that is asked.
	unknownAfter = 5 * time.Second
)

// ErrNotYet delays a new record whose schema the registry lacks. It passes by itself within seconds.
var ErrNotYet = errors.New("the Schema Registry does not have it yet")

var errNoAnswer = errors.New("the Schema Registry has not answered")

// Log keeps schemas for all the processes of a deployment. The first definition of an id stands.
type Log interface {
	Refresh(context.Context) error
	// Schema returns a definition as last read, or "".
	Schema(id string) string
	AddSchema(ctx context.Context, id, definition string) error
}

// Reader decodes framed records. It accepts an event only by a schema that is in the log, and puts it
// there first. So whoever reads that record later gets the same event, with or without a registry,
// and whatever has become of the schema there. It is safe for concurrent use.
type Reader struct {
	log     Log
	lookups lookups
	// logged holds the compiled schemas of the log, by ID.
	logged sync.Map
	adding sync.Mutex
}

// NewReader returns a reader. With a nil client it has only the schemas of the log. With a nil log it serves only AsJSON.
func NewReader(client *Client, log Log) *Reader {
	return &Reader{log: log, lookups: lookups{client: client}}
}

// Mode says what a pass does about a schema that is not in the log.
type Mode int

// The modes of a pass.
const (
	// LogOnly rejects the record. It suits whoever goes over what the loop has read, or will.
	LogOnly Mode = iota
	// Patient waits for the registry's answer.
	Patient
	// Live waits only briefly, and gives a new record's schema time to appear.
	Live
)

// Pass reads the records of one fetch, and must begin after it. It is safe for concurrent use.
type Pass struct {
	reader    *Reader
	mode      Mode
	deadline  time.Time
	refresh   sync.Once
	refreshed error
}

// Begin returns a pass.
func (r *Reader) Begin(mode Mode) *Pass {
	p := &Pass{reader: r, mode: mode}
	switch {
	case r.lookups.client == nil:
		p.mode = LogOnly
	case mode == Live:
		p.deadline = time.Now().Add(briefWait)
	}
	return p
}

// Decode gives a second reading to a record that schemas.Decode has rejected, and returns that rejection
// if it has none. Any error but a *schemas.Rejection says that the record cannot be judged for now.
func (p *Pass) Decode(ctx context.Context, r *schemas.Record, into *schemas.Event, rejected error) error {
	id, payload, framed := Frame(r)
	if !framed || len(r.Value) > schemas.MaxRecordBytes {
		return rejected
	}
	s, logged, err := p.find(ctx, id, r.Recorded)
	if err != nil {
		return err
	}
	if s == nil {
		return rejected
	}
	opened, rejection := s.open(r, payload)
	if rejection != nil {
		return rejection
	}
	// A schema from the wrong registry makes no sense of the record, and so is not logged.
	if err := schemas.Decode(&opened, into); err != nil || logged {
		return err
	}
	if err := p.reader.add(ctx, s); err != nil {
		return fmt.Errorf("schema %s cannot be written to the control topic: %w", id, err)
	}
	return p.Decode(ctx, r, into, rejected) // Another process may have been first, with another definition.
}

// AsJSON returns a record as it would have been sent in JSON, or else as it is. It adds nothing to the log.
func (p *Pass) AsJSON(ctx context.Context, r schemas.Record) (schemas.Record, error) {
	id, payload, framed := Frame(&r)
	if !framed || schemas.Decode(&r, new(schemas.Event)) == nil {
		return r, nil
	}
	s, _, err := p.find(ctx, id, r.Recorded)
	if s != nil {
		r, _ = s.open(&r, payload)
	}
	if errors.As(err, new(*schemas.Rejection)) {
		return r, nil
	}
	return r, err
}

// find returns no schema and no error for one that is not logged, if the registry is not to be asked.
func (p *Pass) find(ctx context.Context, id ID, recorded time.Time) (s *schema, logged bool, err error) {
	if s = p.reader.fromLog(id); s == nil && p.reader.log != nil {
		if p.refresh.Do(func() { p.refreshed = p.reader.log.Refresh(ctx) }); p.refreshed != nil {
			return nil, false, fmt.Errorf("look for schema %s in the control topic: %w", id, p.refreshed)
		}
		s = p.reader.fromLog(id)
	}
	if p.mode == LogOnly {
		return s, true, nil
	}
	switch got := p.reader.lookups.get(ctx, id, s == nil, p.deadline); {
	case s != nil && got.schema != nil && got.schema.definition != s.definition:
		return nil, false, fmt.Errorf("schema %s in the Schema Registry is not the one that earlier records were read by: check --schema-registry, or import the earlier schemas under their ids", id)
	case s != nil:
		return s, true, nil
	case got.schema != nil:
		return got.schema, false, nil
	case got.err == nil:
		err = errNoAnswer
	case !errors.Is(got.err, ErrUnknown):
		err = got.err
	case p.mode == Live && got.at.Sub(recorded) < unknownAfter && got.at.Sub(got.missingSince) < unknownAfter:
		err = ErrNotYet
	default:
		return nil, false, &schemas.Rejection{Cause: schemas.CauseMalformed, Reason: fmt.Sprintf("value: names schema %s: %v", id, got.err)}
	}
	return nil, false, fmt.Errorf("schema %s: %w", id, err)
}

func (r *Reader) fromLog(id ID) *schema {
	if r.log == nil {
		return nil
	}
	known, ok := r.logged.Load(id)
	if !ok {
		definition := r.log.Schema(string(id))
		if definition == "" {
			return nil
		}
		known, _ = r.logged.LoadOrStore(id, compile(id, definition))
	}
	return known.(*schema)
}

func (r *Reader) add(ctx context.Context, s *schema) (err error) {
	r.adding.Lock()
	defer r.adding.Unlock()
	if r.fromLog(s.id) == nil {
		err = r.log.AddSchema(ctx, string(s.id), s.definition)
	}
	if err == nil && r.fromLog(s.id) == nil {
		err = errors.New("it was acknowledged, but is not there to read")
	}
	return err
}
