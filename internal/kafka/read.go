package kafka

import (
	"context"
	"errors"
	"maps"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

const (
	followWait = 500 * time.Millisecond
	readWait   = 50 * time.Millisecond
)

// Chunk is a run of committed records of one partition.
type Chunk struct {
	offsets.Partition
	Records []Record
	// Next is the offset to go on from. It also passes markers, aborted records and gaps.
	Next int64
	// More says that the partition already held records beyond these.
	More   bool
	memory *memory
}

// Follow calls yield with whatever is new in the partitions, until ctx ends or an error
// occurs. Each broker has a goroutine of its own, so yield must be safe for concurrent
// use. It follows a partition to its new leader, and yields each record once and in order.
func (c *Client) Follow(ctx context.Context, from offsets.Map, yield func([]Chunk) error) error {
	position, wait := maps.Clone(from), election{client: c}
	for {
		worked, err := c.followLeaders(ctx, position, yield)
		if stopped, ok := errors.AsType[yieldError](err); ok {
			return stopped.error
		}
		if worked {
			wait.failures = 0
		}
		if !wait.goesOn(ctx, err) {
			return err
		}
	}
}

// yieldError keeps the caller's error from being taken for a broker's.
type yieldError struct{ error }

// followLeaders reads from the present leaders until the first error, and moves the position
// past what it has yielded. It reports whether every leader had answered.
func (c *Client) followLeaders(ctx context.Context, position offsets.Map, yield func([]Chunk) error) (worked bool, err error) {
	layout, groups, err := c.byLeader(ctx, position.Partitions())
	if err != nil {
		return false, err
	}
	brokers, ctx := errgroup.WithContext(ctx)
	brokers.Go(func() error { // With no partitions, there is still ctx to wait for.
		<-ctx.Done()
		return ctx.Err()
	})
	var fetchers []*fetcher
	var refused atomic.Pointer[error]
	for addr, partitions := range groups {
		f := newFetcher(c, layout, addr, position.Only(partitions), followWait, fetchBudget/len(groups))
		fetchers = append(fetchers, f)
		brokers.Go(func() error {
			for {
				chunks, err := f.fetch(ctx)
				if err != nil {
					return err
				}
				if f.answered = true; len(chunks) == 0 {
					continue
				}
				if err := yield(chunks); err != nil {
					refused.CompareAndSwap(nil, &err)
					return err
				}
			}
		})
	}
	err, worked = brokers.Wait(), true
	if first := refused.Load(); first != nil { // Its records were not taken, whichever error came first.
		return false, yieldError{*first}
	}
	for _, f := range fetchers {
		position.Raise(f.position)
		worked = worked && f.answered
	}
	return worked, err
}

// Read calls yield, from one goroutine, with all records from one set of offsets up to another.
func (c *Client) Read(ctx context.Context, from, to offsets.Map, yield func([]Chunk) error) error {
	r := rangeReader{client: c, position: offsets.Map{}, end: to}
	for p, end := range to {
		if from[p] < end {
			r.position[p] = from[p]
		}
	}
	type fetched struct {
		chunks []Chunk
		err    error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// Fetching one step ahead overlaps the broker's work with the caller's.
	ahead := make(chan fetched, 1)
	prefetch := func() {
		var next fetched
		next.err = c.retry(ctx, func() (err error) {
			next.chunks, err = r.next(ctx)
			return err
		})
		ahead <- next
	}
	more := len(r.position) > 0
	if more {
		go prefetch()
	}
	for more {
		next := <-ahead
		if next.err != nil {
			return next.err
		}
		if more = len(r.position) > 0; more {
			go prefetch()
		}
		if err := yield(next.chunks); err != nil {
			return err
		}
	}
	return nil
}

// rangeReader reads to the end on one broker after another.
type rangeReader struct {
	client        *Client
	position, end offsets.Map
	current       *fetcher
}

func (r *rangeReader) next(ctx context.Context) ([]Chunk, error) {
	if r.current == nil || len(r.current.position) == 0 {
		layout, groups, err := r.client.byLeader(ctx, r.position.Partitions())
		if err != nil {
			return nil, err
		}
		for addr, partitions := range groups {
			r.current = newFetcher(r.client, layout, addr, r.position.Only(partitions), readWait, fetchBudget)
			break
		}
	}
	chunks, err := r.current.fetch(ctx)
	if err != nil {
		r.current = nil
		return nil, err
	}
	for i := range chunks {
		chunks[i].Clip(r.end[chunks[i].Partition])
		r.position[chunks[i].Partition] = chunks[i].Next
	}
	done := func(p offsets.Partition, offset int64) bool { return offset >= r.end[p] }
	maps.DeleteFunc(r.position, done)
	maps.DeleteFunc(r.current.position, done)
	return chunks, nil
}

// Clip drops the records from an offset on.
func (c *Chunk) Clip(end int64) {
	c.Next = min(c.Next, end)
	for len(c.Records) > 0 && c.Records[len(c.Records)-1].Offset >= end {
		c.Records = c.Records[:len(c.Records)-1]
	}
}
