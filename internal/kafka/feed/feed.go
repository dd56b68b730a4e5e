// Package feed hands published scores to subscribers in this process.
package feed

import (
	"bytes"
	"context"
	"errors"
	"sync"

	"github.com/scorestream/scorestream/schemas"
)

// maxPendingBytes bounds what waits for one subscriber.
const maxPendingBytes = 8 << 20

// ErrTooSlow ends a subscription that fell too far behind. It has missed scores.
var ErrTooSlow = errors.New("the subscriber fell too far behind")

// Score is a record of the score topic. Data is nil for a tombstone.
type Score struct {
	Key      schemas.Key
	Data     []byte
	Revision int64
}

// Hub connects publishers to subscribers, and never makes a publisher wait.
// The zero value is ready for use.
type Hub struct {
	mu          sync.Mutex
	subscribers map[*Subscription]struct{}
}

// Subscription holds the newest unread score of each key.
type Subscription struct {
	hub     *Hub
	wanted  func(schemas.Key) bool
	wake    chan struct{}
	pending []Score
	places  map[schemas.Key]int
	bytes   int
}

// Subscribe returns a subscription to all later scores. Close it when done.
func (h *Hub) Subscribe() *Subscription {
	return h.SubscribeTo(func(schemas.Key) bool { return true })
}

// SubscribeTo is Subscribe for the keys that wanted picks. Publishers call it, so it must be quick.
func (h *Hub) SubscribeTo(wanted func(schemas.Key) bool) *Subscription {
	s := &Subscription{hub: h, wanted: wanted, wake: make(chan struct{}, 1), places: map[schemas.Key]int{}}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.subscribers == nil {
		h.subscribers = map[*Subscription]struct{}{}
	}
	h.subscribers[s] = struct{}{}
	return s
}

// Heard reports whether anyone is subscribed.
func (h *Hub) Heard() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.subscribers) > 0
}

// Publish offers a score to every subscriber. It copies the data.
func (h *Hub) Publish(score Score) {
	h.mu.Lock()
	defer h.mu.Unlock()
	copied := false
	for s := range h.subscribers {
		if !s.wanted(score.Key) {
			continue
		}
		if !copied {
			score.Data, copied = bytes.Clone(score.Data), true
		}
		if s.add(score); s.bytes > maxPendingBytes {
			s.pending, s.places = nil, nil
			delete(h.subscribers, s)
		}
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
}

func (s *Subscription) add(score Score) {
	place, waiting := s.places[score.Key]
	if !waiting {
		s.places[score.Key], s.pending = len(s.pending), append(s.pending, score)
		s.bytes += len(score.Data) + len(score.Key.ID)
	} else if old := &s.pending[place]; score.Data == nil || score.Revision >= old.Revision {
		s.bytes += len(score.Data) - len(old.Data)
		*old = score
	}
}

// Next waits for scores, and returns all that are unread.
func (s *Subscription) Next(ctx context.Context) ([]Score, error) {
	for ctx.Err() == nil {
		if scores, err := s.take(); err != nil || len(scores) > 0 {
			return scores, err
		}
		select {
		case <-ctx.Done():
		case <-s.wake:
		}
	}
	return nil, ctx.Err()
}

func (s *Subscription) take() ([]Score, error) {
	s.hub.mu.Lock()
	defer s.hub.mu.Unlock()
	if s.places == nil {
		return nil, ErrTooSlow
	}
	scores := s.pending
	s.pending, s.bytes = nil, 0
	clear(s.places)
	return scores, nil
}

// Close ends the subscription.
func (s *Subscription) Close() {
	s.hub.mu.Lock()
	defer s.hub.mu.Unlock()
	delete(s.hub.subscribers, s)
}

// Parse reads a record of the score topic. A value that is no score gives its bytes as
// Data and revision 0. Data shares the value's memory.
func Parse(key, value []byte) (score Score, ok bool) {
	if score.Key, ok = schemas.ParseKey(string(key)); !ok || value == nil {
		return score, ok
	}
	var readable bool
	if score.Data, score.Revision, readable = schemas.DecodeScore(value); !readable {
		score.Data, score.Revision = value, 0
	}
	return score, true
}
