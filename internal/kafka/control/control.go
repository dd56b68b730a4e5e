// Package control keeps the log of rule changes, deletions, schemas and handled dead letters.
//
// It is a Kafka topic and not a Redis key because scores depend on it. Were it lost with
// Redis, a rebuild would quietly go back to older rules and bring deleted scans back.
package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// DefaultEpoch is that of the default rules, which are in force while the log names none.
const DefaultEpoch = 1

// A record's key is rules/<epoch>/<version>/<when>, with the rules file as its value,
// or delete/<key>, with the ends of the input. See also handled.go, schemas.go and topicids.go.
const (
	rulesPrefix  = "rules/"
	deletePrefix = "delete/"
	always       = "always"
	ifNew        = "if-new"
	// fenceKey is a deletion that the release of format 1 cannot read. That stops it for good, with this text
	// in its log. Otherwise it could start on an empty Redis, and pass over events that it does not understand.
	fenceKey = deletePrefix + "format 2: this deployment was upgraded, so run a newer scorestream"
)

// ErrExpired says that a Log can go no further. Open another, with the copies of what has expired.
var ErrExpired = errors.New("records have expired before this process read them")

// InForce holds the rules and the deletions that the log has put in force. It is never modified.
type InForce struct {
	Rules *scoring.Rules
	// Epoch rises with each change of rules.
	Epoch int64
	// Deleted gives, for each deleted key, the ends of the input when it was deleted.
	Deleted map[schemas.Key]offsets.Map
}

// Log is a view of the control topic. It is safe for concurrent use.
type Log struct {
	client    *kafka.Client
	writer    *kafka.Writer
	partition offsets.Partition
	inForce   atomic.Pointer[InForce]
	handled   atomic.Pointer[offsets.Set]
	lateIDs   atomic.Pointer[kafka.LateIDs]
	schemas   atomic.Pointer[map[string]string]

	mu   sync.Mutex
	next int64
	// past holds the versions of all rules that were ever in force.
	past   map[string]bool
	fenced bool
}

// Open reads the log from an offset, after the copies of the records before it, which have expired.
func Open(ctx context.Context, client *kafka.Client, writer *kafka.Writer, partition offsets.Partition, expired []kafka.Record, from int64) (*Log, error) {
	l := &Log{client: client, writer: writer, partition: partition, next: from, past: map[string]bool{}}
	l.inForce.Store(&InForce{Rules: scoring.DefaultRules(), Epoch: DefaultEpoch})
	l.handled.Store(&offsets.Set{})
	l.lateIDs.Store(&kafka.LateIDs{})
	l.schemas.Store(&map[string]string{})
	if err := l.take(from, func(add func([]kafka.Record) error) error { return add(expired) }); err != nil {
		return nil, err
	}
	return l, l.Refresh(ctx)
}

// InForce returns what is in force as last read.
func (l *Log) InForce() *InForce { return l.inForce.Load() }

// Refresh reads what is new in the log.
func (l *Log) Refresh(ctx context.Context) error {
	ends, err := l.client.Ends(ctx, []offsets.Partition{l.partition})
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.next >= ends[l.partition] {
		return nil
	}
	if starts, err := l.client.Starts(ctx, []offsets.Partition{l.partition}); err != nil {
		return err
	} else if l.next < starts[l.partition] {
		return fmt.Errorf("%s: %w", l.partition.Topic, ErrExpired)
	}
	return l.take(ends[l.partition], func(add func([]kafka.Record) error) error {
		return l.client.Read(ctx, offsets.Map{l.partition: l.next}, ends, func(chunks []kafka.Chunk) (err error) {
			for i := 0; i < len(chunks) && err == nil; i++ {
				err = add(chunks[i].Records)
			}
			return err
		})
	})
}

// take folds in the records that read gives, all or none, which brings the log to an offset.
func (l *Log) take(next int64, read func(add func([]kafka.Record) error) error) error {
	f := fold{inForce: *l.InForce(), past: maps.Clone(l.past), fenced: l.fenced, marked: offsets.Set{}, lateIDs: maps.Clone(l.LateIDs())}
	f.inForce.Deleted, f.schemas = maps.Clone(f.inForce.Deleted), maps.Clone(*l.schemas.Load())
	err := read(func(records []kafka.Record) error {
		for i := range records {
			if err := f.add(&records[i]); err != nil {
				return backoff.Permanent(fmt.Errorf("%s at offset %d: %w", l.partition, records[i].Offset, err))
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if f.changed {
		if f.inForce.Rules, err = scoring.ParseRules(f.source); err != nil {
			return backoff.Permanent(fmt.Errorf("the rules in force need a newer release of scorestream: %w", err))
		}
	}
	l.next, l.past, l.fenced = next, f.past, f.fenced
	l.inForce.Store(&f.inForce)
	l.lateIDs.Store(&f.lateIDs)
	l.schemas.Store(&f.schemas)
	l.handled.Store(new(l.Handled().Union(f.marked)))
	return nil
}

// fold works out what is in force from the records, in order.
type fold struct {
	inForce InForce
	past    map[string]bool
	source  []byte
	changed bool
	marked  offsets.Set
	lateIDs kafka.LateIDs
	schemas map[string]string
	fenced  bool
}

func (f *fold) add(r *kafka.Record) error {
	if string(r.Key) == fenceKey {
		f.fenced = true
		return nil
	}
	if name, ok := strings.CutPrefix(string(r.Key), deletePrefix); ok {
		return f.addDeletion(name, r.Value)
	}
	if id, ok := strings.CutPrefix(string(r.Key), schemaPrefix); ok {
		f.addSchema(id, r.Value)
		return nil
	}
	if strings.HasPrefix(string(r.Key), handledPrefix) {
		f.addMark(r.Value)
		return nil
	}
	if topic, ok := strings.CutPrefix(string(r.Key), topicIDPrefix); ok {
		f.addTopicID(topic, r.Value)
		return nil
	}
	parts := strings.Split(string(r.Key), "/")
	if len(parts) != 4 || parts[0]+"/" != rulesPrefix {
		return nil // A stray record must not stop the service for good.
	}
	// A write that was repeated, or that landed late, has an epoch that is no longer new.
	epoch, _ := strconv.ParseInt(parts[1], 10, 64)
	if epoch > f.inForce.Epoch && (parts[3] == always || !f.past[parts[2]]) {
		f.inForce.Epoch, f.source, f.changed, f.past[parts[2]] = epoch, r.Value, true, true
	}
	return nil
}

func (f *fold) addDeletion(name string, value []byte) error {
	key, ok := schemas.ParseKey(name)
	var ends offsets.Map
	if err := json.Unmarshal(value, &ends); err != nil || !ok {
		return fmt.Errorf("cannot read the deletion of %q", name)
	}
	if f.inForce.Deleted == nil {
		f.inForce.Deleted = map[schemas.Key]offsets.Map{}
	}
	if _, again := f.inForce.Deleted[key]; !again {
		f.inForce.Deleted[key] = ends
	}
	return nil
}

// Fence shuts the release of format 1 out, unless that was done before.
func (l *Log) Fence(ctx context.Context) error {
	l.mu.Lock()
	fenced := l.fenced
	l.mu.Unlock()
	if fenced {
		return nil
	}
	return l.append(ctx, fenceKey, []byte{})
}

// Offer puts rules in force unless they ever were, as they have been for an old replica in
// a rolling deploy. Their epoch will be above floor.
func (l *Log) Offer(ctx context.Context, rules *scoring.Rules, floor int64) error {
	for {
		l.mu.Lock()
		known := l.past[rules.Version()]
		l.mu.Unlock()
		if known {
			return nil
		}
		if err := l.appendRules(ctx, rules, floor, ifNew); err != nil {
			return err
		}
	}
}

// Enforce puts rules in force, earlier ones too. Their epoch will be above floor.
func (l *Log) Enforce(ctx context.Context, rules *scoring.Rules, floor int64) error {
	for inForce := l.InForce(); inForce.Rules.Version() != rules.Version() || inForce.Epoch < floor; inForce = l.InForce() {
		if err := l.appendRules(ctx, rules, floor, always); err != nil {
			return err
		}
	}
	return nil
}

func (l *Log) appendRules(ctx context.Context, rules *scoring.Rules, floor int64, when string) error {
	epoch := max(time.Now().UnixMicro(), l.InForce().Epoch+1, floor+1)
	// A null value would be a tombstone, and an empty file is a valid one.
	return l.append(ctx, fmt.Sprintf("%s%d/%s/%s", rulesPrefix, epoch, rules.Version(), when), append([]byte{}, rules.Source()...))
}

// Delete records that a key is deleted, and where the input ended then.
func (l *Log) Delete(ctx context.Context, key schemas.Key, inputEnds offsets.Map) error {
	value, err := json.Marshal(inputEnds)
	if err != nil {
		return err
	}
	return l.append(ctx, deletePrefix+key.String(), value)
}

func (l *Log) append(ctx context.Context, key string, value []byte) error {
	if err := l.writer.Write(ctx, []kafka.Message{{Topic: l.partition.Topic, Key: []byte(key), Value: value, Ordered: true}}); err != nil {
		return err
	}
	return l.Refresh(ctx)
}
