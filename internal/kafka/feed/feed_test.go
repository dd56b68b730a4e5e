package feed

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/scorestream/scorestream/schemas"
)

func score(id string, revision int64) Score {
	return Score{Key: schemas.Key{Kind: schemas.Scan, ID: id}, Data: fmt.Append(nil, revision), Revision: revision}
}

func expect(t *testing.T, s *Subscription, want ...Score) {
	t.Helper()
	if got, err := s.Next(t.Context()); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, %v, want %v", got, err, want)
	}
}

func TestUnreadScoresMergeToTheHighestRevisionOrATombstone(t *testing.T) {
	var hub Hub
	s := hub.Subscribe()
	tombstone := Score{Key: score("b", 0).Key}
	for _, published := range []Score{score("a", 1), score("b", 1), score("a", 3), score("a", 2), tombstone} {
		hub.Publish(published)
	}
	expect(t, s, score("a", 3), tombstone)
}

func TestSubscriberGetsItsOwnKeysAndItsOwnCopy(t *testing.T) {
	var hub Hub
	s := hub.SubscribeTo(func(key schemas.Key) bool { return key.ID == "a" })
	hub.Publish(score("b", 1))
	published := score("a", 1)
	hub.Publish(published)
	published.Data[0] = 'x'
	expect(t, s, score("a", 1))

	s.Close()
	hub.Publish(score("a", 2))
	if got, err := s.take(); len(got) > 0 || err != nil {
		t.Errorf("a closed subscription got %v, %v", got, err)
	}
}

func TestSlowSubscriberIsDroppedAndHoldsUpNoOther(t *testing.T) {
	var hub Hub
	slow, quick := hub.Subscribe(), hub.Subscribe()
	for i := range 9 {
		large := score(fmt.Sprint(i), 1)
		large.Data = make([]byte, maxPendingBytes/8)
		hub.Publish(large)
		expect(t, quick, large)
	}
	for range 2 {
		if _, err := slow.Next(t.Context()); !errors.Is(err, ErrTooSlow) {
			t.Fatalf("the slow subscriber got %v", err)
		}
	}
	if len(hub.subscribers) != 1 || slow.pending != nil {
		t.Error("the slow subscriber's scores are still held")
	}
}

func TestNextEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if _, err := new(Hub).Subscribe().Next(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
