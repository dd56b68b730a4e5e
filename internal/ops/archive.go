package ops

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// forwarder replays an archive by copying what is news in it to the input topics. Merged
// straight into Redis, those events would be missing from the next rebuild.
type forwarder struct {
	*replay
	// sent holds the things (a violation's detection, say) that have had an event forwarded.
	// All their later events follow, so that among equal times the archive's order decides.
	sent map[uint64]bool
}

// nowhere is an origin that loses every tie, so a copy of a known event is no news.
var nowhere = &offsets.Partition{}

func (f *forwarder) forward(ctx context.Context, b *consumer.Batch) error {
	trial := make([]*state.Input, len(b.Inputs))
	for i, in := range b.Inputs {
		trial[i] = &state.Input{Event: in.Event, ToTarget: in.ToTarget, Partition: nowhere}
	}
	err := f.persist(ctx, func() error {
		_, err := f.Store.Apply(ctx, &state.Batch{InForce: f.InForce(), Inputs: trial, DryRun: true})
		return err
	})
	if err != nil {
		return err
	}
	var messages []kafka.Message
	framed := f.Schemas.Begin(registry.LogOnly)
	for i, in := range b.Inputs {
		in.Outcome, in.Rejection = trial[i].Outcome, trial[i].Rejection
	}
	events := slices.Clone(perRecord(b.Inputs))
	slices.SortStableFunc(events, func(a, b *state.Input) int { return cmp.Compare(a.Offset, b.Offset) })
	for _, in := range events {
		thing := xxhash.Sum64String(string(in.Event.Type) + "\x00" + in.Event.Key().ID + "\x00" + in.Event.ViolationID)
		if in.Outcome == state.Rejected || (in.Outcome == state.Known && !f.sent[thing]) {
			continue
		}
		record, err := framed.AsJSON(ctx, consumer.AsRecord(b.RecordOf(in), f.request.Type))
		if err != nil {
			return err
		}
		envelope, err := schemas.Envelope(&record)
		if err != nil {
			in.Outcome = state.Rejected
			in.Rejection, _ = errors.AsType[*schemas.Rejection](err)
			continue
		}
		f.sent[thing] = true
		messages = append(messages, f.Topics.Message(&in.Event, envelope))
	}
	return f.Writer.Write(ctx, messages)
}
