package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
)

const retryDelayedEvery = 250 * time.Millisecond

// intake fetches and decodes for the loop. It pauses a partition at a record whose schema cannot be had.
// No position or commit passes that record, so it counts as lag, and any other owner begins with it.
type intake struct {
	*Topology
	batches chan<- *Batch
	waiters sync.WaitGroup

	mu sync.Mutex
	// position is how far the partitions have been handed to the loop.
	position offsets.Map
	// restart ends the present fetching, so that the next takes the partitions that are not paused.
	restart context.CancelFunc
}

// pauses holds the partitions of this instance that wait for a schema, each with the cause.
type pauses struct {
	mu     sync.Mutex
	causes map[offsets.Partition]error
}

// fetch hands batches to the loop until ctx ends or Kafka fails.
func (s *Topology) fetch(ctx context.Context, start offsets.Map, batches chan<- *Batch) error {
	in := &intake{Topology: s, batches: batches, position: maps.Clone(start)}
	ctx, cancel := context.WithCancel(ctx)
	defer in.waiters.Wait()
	defer cancel()
	for {
		following, from := in.begin(ctx)
		err := s.Kafka.Follow(following, from, func(chunks []kafka.Chunk) error {
			if following.Err() == nil {
				in.hand(ctx, chunks)
			}
			return following.Err()
		})
		if ctx.Err() != nil || following.Err() == nil {
			return err
		}
	}
}

func (in *intake) begin(ctx context.Context) (following context.Context, from offsets.Map) {
	in.mu.Lock()
	defer in.mu.Unlock()
	following, in.restart = context.WithCancel(ctx)
	from = maps.Clone(in.position)
	for p := range in.pausedPartitions() {
		delete(from, p)
	}
	return following, from
}

// hand runs a batch ahead of the loop only behind a backlog. Otherwise that batch would
// grow old while it waited, and newer events would wait a whole round behind it.
func (in *intake) hand(ctx context.Context, chunks []kafka.Chunk) {
	backlog := slices.ContainsFunc(chunks, func(c kafka.Chunk) bool { return c.More })
	b, delayed := decodeReady(ctx, chunks, in.Topics.Type, in.Schemas.Begin(registry.Live))
	in.mu.Lock()
	in.position.Raise(b.Next)
	for _, d := range delayed {
		in.setPause(d.partition, d.cause)
		in.restart()
		in.waiters.Go(func() { in.await(ctx, d) })
	}
	in.mu.Unlock()
	select {
	case in.batches <- b:
	case <-ctx.Done():
	}
	if !backlog {
		select {
		case <-b.released:
		case <-ctx.Done():
		}
	}
}

// await tries a delayed record until it can be judged, and then has its partition fetched from there.
func (in *intake) await(ctx context.Context, d delay) {
	defer in.engine.watchdog.watch("get a schema from the Schema Registry")()
	for backoff.Sleep(ctx, retryDelayedEvery) == nil {
		err := in.Schemas.Begin(registry.Live).Decode(ctx, &d.record, new(schemas.Event), nil)
		if err == nil || ctx.Err() != nil || errors.As(err, new(*schemas.Rejection)) {
			break
		}
		in.setPause(d.partition, err)
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.setPause(d.partition, nil)
	in.restart()
}

// setPause notes why a partition is paused, or with nil that it is not. A schema that is
// merely new leaves the service ready: else any stray record could take it out of service.
func (s *Topology) setPause(p offsets.Partition, cause error) {
	s.paused.mu.Lock()
	defer s.paused.mu.Unlock()
	if s.paused.causes == nil {
		s.paused.causes = map[offsets.Partition]error{}
	}
	if s.paused.causes[p] = cause; cause == nil {
		delete(s.paused.causes, p)
	}
	for p, cause := range s.paused.causes {
		if !errors.Is(cause, registry.ErrNotYet) {
			s.engine.health.failed(schemasPart, fmt.Errorf("%s waits for %w", p, cause))
			return
		}
	}
	s.engine.health.works(schemasPart)
}

// pausedPartitions returns the causes as text.
func (s *Topology) pausedPartitions() map[offsets.Partition]string {
	s.paused.mu.Lock()
	defer s.paused.mu.Unlock()
	causes := make(map[offsets.Partition]string, len(s.paused.causes))
	for p, cause := range s.paused.causes {
		causes[p] = cause.Error()
	}
	return causes
}
